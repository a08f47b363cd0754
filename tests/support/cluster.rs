//! A coordinator with its private Postgres, in a scratch folder.

use super::{Outcome, Output, Process, RUNTIME, cubes, http_get, median_time, seed, wait_until};
use cubes_proto::{Access, Link, Role, Transport};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// Short units and frequent checkpoints. The lease is long, so that only a test can make it expire.
const DEFAULTS: [(&str, &str); 6] = [
    ("--listen", "127.0.0.1:0"),
    ("--http", "127.0.0.1:0"),
    ("--lease", "60s"),
    ("--checkpoint-every", "100ms"),
    ("--unit-time", "400ms"),
    ("--cross-check", "0"),
];

pub struct Cluster {
    pub coordinator: Option<Process>,
    /// The dashboard's address.
    pub http: String,
    flags: String,
    folder: TempDir,
}

impl Cluster {
    pub fn start(flags: &str) -> Self {
        let mut cluster = Self::stopped(flags);
        seed::plant(cluster.state());
        cluster.restart();
        cluster
    }

    /// Its state folder is empty.
    pub fn stopped(flags: &str) -> Self {
        let unset = DEFAULTS.iter().filter(|(flag, _)| !flags.contains(flag));
        let flags = unset.fold(flags.to_owned(), |flags, (flag, value)| format!("{flags} {flag} {value}"));
        Self { coordinator: None, http: String::new(), flags, folder: TempDir::new().unwrap() }
    }

    /// Stopped, and with the times that a user gets by giving no flags.
    pub fn with_defaults(listen: &str) -> Self {
        let mut cluster = Self::stopped("");
        cluster.flags = format!("--listen {listen} --http 127.0.0.1:0");
        cluster
    }

    /// A coordinator with the ledger of a backup.
    #[track_caller]
    pub fn restored(backup: &Path) -> Self {
        let mut cluster = Self::stopped("--lease 20s");
        Output::of(cluster.command("coordinator restore").arg(backup)).ok();
        cluster.restart();
        cluster
    }

    /// A coordinator and one campaign, named `c`.
    pub fn with_campaign(flags: &str, search: &str) -> Self {
        let cluster = Self::start(flags);
        cluster.create("c", search);
        cluster
    }

    pub fn coordinator_command(&self) -> Command {
        self.command(&format!("coordinator {}", self.flags))
    }

    /// Kills the coordinator if it runs, and starts it again.
    pub fn restart(&mut self) {
        self.coordinator = None;
        let mut coordinator = Process::start(&mut self.coordinator_command());
        self.http = coordinator.wait_for_log("dashboard at http://");
        self.coordinator = Some(coordinator);
    }

    pub fn stop(&mut self) -> Output {
        self.coordinator.take().expect("a coordinator").end_by(Signal::SIGTERM)
    }

    pub fn state(&self) -> &Path {
        self.folder.path()
    }

    pub fn access(&self, role: Role) -> Access {
        Access::read(&role.file_in(self.state())).unwrap()
    }

    /// A copy of the workers' access file, with a change.
    pub fn changed_access(&self, change: impl FnOnce(&mut Access)) -> PathBuf {
        let (mut access, path) =
            (self.access(Role::Worker), self.state().join(format!("copy-{}.toml", fastrand::u64(..))));
        change(&mut access);
        access.write(&path).unwrap();
        path
    }

    pub fn connect(&self, role: Role) -> Transport {
        RUNTIME
            .block_on(async { Link::open(&role.file_in(self.state())).await.unwrap().transport().await })
            .unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = cubes(arguments);
        command.env("CUBES_STATE", self.state()).current_dir(self.state());
        command
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Output {
        Output::of(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn create(&self, name: &str, search: &str) {
        self.run(&format!("campaign create {} -k {search}", shlex::try_quote(name).unwrap())).ok();
    }

    /// Each is on a host of its own.
    pub fn worker(&self, flags: &str) -> Process {
        self.worker_with(flags, &[])
    }

    pub fn worker_with(&self, flags: &str, variables: &[(&str, &str)]) -> Process {
        let mut command = self.command(&format!("worker --threads 1 {flags}"));
        command.env("CUBES_HOST", format!("node-{:x}", fastrand::u32(..)));
        Process::start(command.envs(variables.iter().copied()))
    }

    /// A worker that reads another access file.
    pub fn worker_by(&self, access: &Path, flags: &str) -> Process {
        self.worker(&format!("--access {} {flags}", access.display()))
    }

    #[track_caller]
    pub fn summary(&self, name: &str) -> Value {
        self.run(&format!("campaign status {name} --json")).json().remove(0)
    }

    /// Waits for a campaign, which must match `cubes search` and pass its audit.
    #[track_caller]
    pub fn campaign_ends_as(&self, name: &str, search: &str) {
        let summary = self.run(&format!("campaign wait {name} --json")).json();
        let solutions = self.run(&format!("campaign solutions {name} --json")).json();
        assert_eq!(Outcome::of(&[solutions, summary].concat()), Outcome::expected(search));
        self.run(&format!("campaign audit {name} --time 200ms --recount 150ms")).ok();
    }

    #[track_caller]
    pub fn ends_as(&self, search: &str) {
        self.campaign_ends_as("c", search);
    }

    /// Has one honest worker do the rest of the campaign `c`.
    #[track_caller]
    pub fn finish(&self, search: &str) {
        let _worker = self.worker("");
        self.ends_as(search);
    }

    pub fn url(&self, user: &str, database: &str) -> String {
        format!("postgres://{user}@localhost:5432/{database}?host={}/postgres", self.state().display())
    }

    pub fn session(&self, user: &str) -> sqlx::Result<Session> {
        RUNTIME.block_on(PgConnection::connect(&self.url(user, "postgres"))).map(Session)
    }

    #[track_caller]
    pub fn sql(&self, statements: &str) -> String {
        self.session("cubes").and_then(|mut session| session.query(statements)).unwrap()
    }

    #[track_caller]
    pub fn wait_for_sql(&self, condition: &str) {
        let mut session = self.session("cubes").unwrap();
        wait_until(condition, || session.query(&format!("SELECT {condition}")).unwrap() == "t");
    }

    /// Pads the ledger of the first campaign with made-up intervals, at p far below its region.
    pub fn add_intervals(&self, count: u64) {
        self.sql(&format!(
            "INSERT INTO intervals (campaign_id, kind, start_at, end_at, primes, roots, digest, found, cost, expected, worker_id, kernel_version)
             SELECT 1, 'large-prime', ARRAY[n, 0, 0], ARRAY[n + 1, 0, 0], 1, 1, 1, 0, 600, 0, 1, 1
             FROM generate_series(2 + (SELECT sum(intervals) FROM totals), 1 + (SELECT sum(intervals) FROM totals) + {count}) n"
        ));
    }

    /// The median time to read the whole of each view, and the dashboard's data.
    #[allow(dead_code, reason = "only the benchmarks use it")]
    pub fn print_view_times(&self) {
        let mut reader = self.session("cubes_reader").unwrap();
        for view in self.sql("SELECT viewname::text FROM pg_views WHERE schemaname = 'progress'").lines() {
            let time = median_time(|| _ = reader.query(&format!("TABLE progress.{view}")).unwrap());
            println!("  progress.{view}: {time:.1?}");
        }
        println!(
            "  the dashboard: {:.1?}",
            median_time(|| _ = http_get(&self.http, "localhost", "/api/snapshot"))
        );
    }

    /// Moves the end of every lease into the past, and waits for the sweep.
    pub fn expire_leases(&self) {
        let last = self.sql(
            "UPDATE units SET expires_at = now() - interval '1 day' WHERE lease IS NOT NULL;
             UPDATE pulse SET grace_until = now();
             SELECT last_value FROM leases",
        );
        self.wait_for_sql(&format!("NOT EXISTS (SELECT FROM units WHERE lease <= {last})"));
    }

    /// Stops this cluster's Postgres in immediate mode. False if it was down already.
    pub fn crash_postgres(&self) -> bool {
        let lock =
            std::fs::read_to_string(self.state().join("postgres/data/postmaster.pid")).unwrap_or_default();
        let id = lock.lines().next().unwrap_or_default();
        let status = std::fs::read_to_string(format!("/proc/{id}/status")).unwrap_or_default();
        let is_ours =
            self.coordinator.as_ref().is_some_and(|ours| status.contains(&format!("PPid:\t{}\n", ours.id())));
        is_ours && kill(Pid::from_raw(id.parse().unwrap()), Signal::SIGQUIT).is_ok()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if !std::thread::panicking() && self.coordinator.is_some() {
            self.stop();
        }
    }
}

pub struct Session(PgConnection);

impl Session {
    /// The rows, one to a line, with `|` between their columns.
    pub fn query(&mut self, statements: &str) -> sqlx::Result<String> {
        let rows = RUNTIME.block_on(sqlx::raw_sql(AssertSqlSafe(statements)).fetch_all(&mut self.0))?;
        let line = |row: &sqlx::postgres::PgRow| {
            let cell = |at| row.get_unchecked::<Option<&str>, _>(at).unwrap_or_default();
            Vec::from_iter((0..row.len()).map(cell)).join("|")
        };
        Ok(Vec::from_iter(rows.iter().map(line)).join("\n"))
    }
}
