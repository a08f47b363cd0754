//! What users have stored must open in every later version. The files in `tests/stored` are never rewritten.

use crate::support::*;
use cubes_proto::{Access, Role};
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[test]
fn a_checkpoint_file_of_version_1_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let (file, search) = (folder.path().join("copy.json"), "57 --zmax 1e10 --dmax 5e8");
    std::fs::copy(in_project("tests/stored/checkpoint-1.json"), &file).unwrap();
    let resumed =
        Outcome::of(&run(&format!("search {search} --json --checkpoint {}", file.display())).json());
    let expected = Outcome::expected(search);
    // The digest may change with the kernel's version.
    assert_eq!((resumed.solutions, &resumed.tally[..2]), (expected.solutions, &expected.tally[..2]));
}

#[test]
fn an_access_file_of_version_1_is_read() {
    let access = Access::read(&in_project("tests/stored/access-1.toml")).unwrap();
    assert_eq!(
        (access.role, &access.addresses[1][..], &access.token.0[..]),
        (Role::Worker, "login1:7333", "not-a-real-token")
    );
}

#[test]
fn no_released_migration_is_edited() {
    for line in include_str!("stored/migrations.sha256").lines() {
        let (sum, file) = line.split_once("  ").unwrap();
        assert_eq!(hex::encode(Sha256::digest(std::fs::read(in_project(file)).unwrap())), sum, "{file}");
    }
}

#[test]
fn a_database_newer_than_the_binary_is_refused() {
    let mut cluster = Cluster::start("");
    cluster.sql("INSERT INTO _sqlx_migrations VALUES (9999, 'from the future', now(), true, '', 0)");
    cluster.stop().ok();
    Output::of(&mut cluster.coordinator_command()).fails(1, "a newer cubes wrote it: upgrade cubes");
}

/// The steps of `docs/operations.md`.
#[test]
fn a_backup_from_mid_campaign_is_restored_and_finished() {
    let original = Cluster::with_campaign("", MEDIUM);
    let mut puppet = Puppet::new(&original, "before the backup");
    (0..3).for_each(|_| _ = puppet.work());
    let unit = puppet.lease();
    let half = puppet.search(&unit, 0.5);
    puppet.send(&half).unwrap();
    let dump = original.state().join("cubes.dump");
    Output::of(isolated("pg_dump").args(["-Fc", "-d", &original.url("cubes", "postgres"), "-f"]).arg(&dump))
        .ok();

    let mut restored = Cluster::start("--lease 20s");
    let flags = [
        "--clean",
        "--if-exists",
        "--no-owner",
        "--single-transaction",
        "-d",
        &restored.url("cubes", "postgres"),
    ];
    Output::of(isolated("pg_restore").args(flags).arg(&dump)).ok();
    restored.restart();
    assert_eq!(restored.summary("c")["roots"], original.summary("c")["roots"]);
    assert_eq!(
        restored.session("cubes_reader").unwrap().query("SELECT campaign FROM progress.campaigns").unwrap(),
        "c"
    );
    restored.expire_leases();
    restored.finish(MEDIUM);
}
