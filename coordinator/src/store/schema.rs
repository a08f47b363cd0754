//! The schema as a whole: its migrations, and what a restore needs to know and do.
//!
//! These queries run on a database of any age, or an empty one, so they cannot be checked at build time.

use anyhow::{Context, bail};
use sqlx::PgConnection;
use sqlx::migrate::{MigrateError, Migrator};

static MIGRATIONS: Migrator = sqlx::migrate!("../migrations");

/// Deleted campaigns leave the ground that they have searched.
const TABLES_OF_WORK: [&str; 2] = ["campaigns", "deleted_stages"];

/// Brings the schema up to date, and finishes a restore.
pub async fn migrate(db: &mut PgConnection) -> anyhow::Result<()> {
    match MIGRATIONS.run(&mut *db).await {
        Err(MigrateError::VersionMissing(version)) => bail!(
            "the database has migration {version}, so a newer cubes wrote it: upgrade cubes. Nothing was changed"
        ),
        result => result.context("cannot bring the database up to date")?,
    }
    if sqlx::query_scalar("SELECT to_regnamespace('restoring') IS NOT NULL").fetch_one(&mut *db).await? {
        sqlx::raw_sql(include_str!("../../queries/restoring/finish.sql")).execute(&mut *db).await?;
    }
    Ok(())
}

pub fn newest_migration() -> i64 {
    MIGRATIONS.iter().map(|migration| migration.version).max().unwrap_or_default()
}

/// Whether cubes, or another program with migrations like these, has used the database.
pub async fn is_in_use(db: &mut PgConnection) -> sqlx::Result<bool> {
    has_table(db, "_sqlx_migrations").await
}

pub async fn is_a_ledger(db: &mut PgConnection) -> sqlx::Result<bool> {
    has_table(db, "campaigns").await
}

pub async fn holds_work(db: &mut PgConnection) -> sqlx::Result<bool> {
    for table in TABLES_OF_WORK {
        let any_row = sqlx::AssertSqlSafe(format!("SELECT FROM {table} LIMIT 1"));
        if has_table(db, table).await? && !sqlx::raw_sql(any_row).fetch_all(&mut *db).await?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

pub async fn remove(db: &mut PgConnection) -> sqlx::Result<()> {
    let remove = "DROP SCHEMA IF EXISTS progress, public CASCADE; CREATE SCHEMA public";
    sqlx::raw_sql(remove).execute(db).await.map(drop)
}

/// Leaves a mark, by which the next [`migrate`] knows that the rows have come from a backup.
pub async fn begin_restoring(db: &mut PgConnection) -> sqlx::Result<()> {
    sqlx::raw_sql("CREATE SCHEMA IF NOT EXISTS restoring").execute(db).await.map(drop)
}

async fn has_table(db: &mut PgConnection, table: &str) -> sqlx::Result<bool> {
    sqlx::query_scalar("SELECT to_regclass($1) IS NOT NULL").bind(table).fetch_one(db).await
}
