//! Simulated workers against one real coordinator that is given no flags, over TLS on loopback.
//!
//! `cargo bench --bench load` takes about a quarter of an hour, and stops by itself. `LOAD_WORKERS` sets their number,
//! and `LOAD_SECONDS` the length of a steady phase, which the others follow.
//!
//! Loopback has too few ports for a connection each, so ten share one, as do the workers of a node.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/support/mod.rs"]
mod support;

use cubes_common::Tally;
use cubes_proto::v1::{self, report_response::Verdict, work_client::WorkClient};
use cubes_proto::{Link, Role, Transport, backoff};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use support::{Cluster, Puppet, RUNTIME, setting};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tonic::{Code, Response, Status};

/// Some thousands of core-years, at p large enough that every position is a plain number.
const SEARCH: &str = "114 --zmax 1e21 --dmax 9e18 --pmin 1e12";
const WORKERS_IN_NODE: usize = 10;
/// Nodes start as fast as they are served. Any faster, and those told to come back would take the two cores.
const MOST_STARTING: usize = 300;
const CHECKPOINTS_IN_UNIT: f64 = 30.0;
/// A real worker gives up on its last checkpoint after this long.
const STOP_TIME: Duration = Duration::from_secs(4);

static STARTED: AtomicUsize = AtomicUsize::new(0);
static UNITS: AtomicUsize = AtomicUsize::new(0);
static LEASES_LOST: AtomicUsize = AtomicUsize::new(0);
/// How long each checkpoint took, retries included.
static LATENCIES: Mutex<Vec<Duration>> = Mutex::new(Vec::new());
/// The key and the cursor of each cancelled worker's last checkpoint.
static LAST_WORDS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Worker {
    /// It connects again by itself after the coordinator's restart.
    client: WorkClient<Transport>,
    request: v1::LeaseRequest,
    cancelled: CancellationToken,
}

impl Worker {
    async fn run(mut self) {
        // Workers are at all stages of their first unit, so units end at a steady rate.
        let mut share = fastrand::f64();
        while self.work(std::mem::take(&mut share)).await {}
        let worker_key = self.key();
        _ = timeout(Duration::from_millis(500), self.client.leave(v1::LeaveRequest { worker_key })).await;
    }

    /// False once the worker is cancelled.
    async fn work(&mut self, mut share: f64) -> bool {
        self.request.serial += 1;
        let answer =
            self.call(&self.request, |mut client, request| async move { client.lease(request).await }).await;
        let unit = answer.unit.expect("the campaign is endless");
        STARTED.fetch_add(usize::from(self.request.serial == 1), Relaxed);
        UNITS.fetch_add(1, Relaxed);
        let mut every = answer.checkpoint_seconds;
        // So are they at all stages between two checkpoints.
        let mut wait = every * if self.request.serial == 1 { fastrand::f64() } else { 1.0 };
        loop {
            let cancelled =
                self.cancelled.run_until_cancelled(sleep(Duration::from_secs_f64(wait))).await.is_none();
            share = (share + 1.0 / CHECKPOINTS_IN_UNIT).min(1.0);
            let report = v1::ReportRequest { release: cancelled, ..self.report(&unit, share) };
            let (started, sent) = (
                Instant::now(),
                self.call(&report, |mut client, report| async move { client.report(report).await }),
            );
            if cancelled {
                LAST_WORDS.lock().unwrap().push(format!(
                    "('{}', {})",
                    self.key(),
                    report.checkpoint.as_ref().unwrap().cursor
                ));
                _ = timeout(STOP_TIME, sent).await;
                return false;
            }
            let answer = sent.await;
            LATENCIES.lock().unwrap().push(started.elapsed());
            if answer.verdict() == Verdict::Over {
                LEASES_LOST.fetch_add(usize::from(share < 1.0), Relaxed);
                return true;
            }
            every = every.max(answer.checkpoint_seconds);
            wait = every;
        }
    }

    /// The tally adds up along the unit, so that cross-checks agree however they are cut.
    fn report(&self, unit: &v1::Unit, share: f64) -> v1::ReportRequest {
        let [start, end] = [&unit.start, &unit.end].map(|place| place.parse::<u64>().unwrap());
        let length = if share < 1.0 { ((end - start) as f64 * share) as u64 } else { end - start };
        let (tally, seconds) = (
            Tally { primes: length, roots: length.into(), digest: length, ..Tally::default() },
            600.0 * share,
        );
        let checkpoint = v1::Checkpoint {
            cursor: (start + length).to_string(),
            tally: Some(tally.into()),
            found: 0,
            cost: seconds,
            seconds,
            core_seconds: Some(seconds),
        };
        v1::ReportRequest {
            worker_key: self.key(),
            campaign_id: unit.campaign_id,
            lease: unit.lease,
            checkpoint: Some(checkpoint),
            ..Default::default()
        }
    }

    async fn call<R: Clone, T, F>(&self, request: &R, call: impl Fn(WorkClient<Transport>, R) -> F) -> T
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        for failures in 3..200 {
            match call(self.client.clone(), request.clone()).await {
                Ok(answer) => return answer.into_inner(),
                Err(status) => assert!(
                    !matches!(
                        status.code(),
                        Code::PermissionDenied | Code::FailedPrecondition | Code::InvalidArgument
                    ),
                    "{status}"
                ),
            }
            sleep(backoff(failures, Duration::from_secs(20))).await;
        }
        panic!("the coordinator never answered")
    }

    fn key(&self) -> String {
        self.request.worker.as_ref().unwrap().key.clone()
    }
}

/// Every tenth node is cancelled by `doomed`.
async fn start_fleet(workers: usize, access: PathBuf, doomed: CancellationToken) {
    for node in 0..workers / WORKERS_IN_NODE {
        while node * WORKERS_IN_NODE > STARTED.load(Relaxed) + MOST_STARTING {
            sleep(Duration::from_millis(10)).await;
        }
        let (access, cancelled) =
            (access.clone(), if node % 10 == 0 { doomed.child_token() } else { CancellationToken::new() });
        tokio::spawn(async move {
            let mut link = Link::open(&access).await.unwrap();
            let client = WorkClient::new(link.transport().await.unwrap());
            for slot in 0..WORKERS_IN_NODE {
                let mut request =
                    v1::LeaseRequest { speed: Some(1.0), ..Puppet::first_request(&format!("{node}.{slot}")) };
                request.worker.as_mut().unwrap().host = format!("node{node}");
                tokio::spawn(Worker { client: client.clone(), request, cancelled: cancelled.clone() }.run());
            }
        });
    }
}

/// The processor time that a virtual machine's host has given to others, which shows in every latency.
fn stolen_seconds() -> f64 {
    let totals = std::fs::read_to_string("/proc/stat").unwrap();
    totals.split_whitespace().nth(8).unwrap().parse::<f64>().unwrap() / 100.0
}

fn measure(phase: &str, span: Duration) {
    LATENCIES.lock().unwrap().clear();
    UNITS.store(0, Relaxed);
    let stolen_before = stolen_seconds();
    std::thread::sleep(span);
    let cores = std::thread::available_parallelism().unwrap().get() as f64;
    let stolen = 100.0 * (stolen_seconds() - stolen_before) / span.as_secs_f64() / cores;
    let mut latencies = std::mem::take(&mut *LATENCIES.lock().unwrap());
    latencies.sort();
    let [median, p99] = [50, 99].map(|percent| latencies[latencies.len() * percent / 100]);
    let [rate, units] = [latencies.len(), UNITS.load(Relaxed)].map(|count| count as f64 / span.as_secs_f64());
    let lost = LEASES_LOST.load(Relaxed);
    println!(
        "{phase}: {rate:.0} checkpoints and {units:.1} units a second, median {median:.1?}, p99 {p99:.1?}, {lost} leases lost so far, {stolen:.0}% stolen"
    );
}

fn main() {
    let workers = setting("LOAD_WORKERS", 100_000) as usize;
    let steady = Duration::from_secs(setting("LOAD_SECONDS", 100));
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files).unwrap();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut cluster = Cluster::with_defaults(&port.to_string());
    cluster.restart();
    cluster.create("c", SEARCH);

    let (began, access) = (Instant::now(), Role::Worker.file_in(cluster.state()));
    let (doomed, to_cancel) = (CancellationToken::new(), workers / 10);
    RUNTIME.spawn(start_fleet(workers, access, doomed.clone()));
    while STARTED.load(Relaxed) < workers {
        assert!(began.elapsed() < Duration::from_secs(1200), "the workers did not all start");
        measure(&format!("{} started", STARTED.load(Relaxed)), Duration::from_secs(20));
    }
    println!("{workers} workers hold leases after {:.0?}", began.elapsed());
    println!(
        "lease|unit in seconds: {}",
        cluster.sql(
            "SELECT extract(epoch FROM max(term))::int, max(cost)::int FROM units WHERE lease IS NOT NULL"
        )
    );

    (0..2).for_each(|_| measure("steady", steady));
    cluster.print_view_times();
    let status =
        std::fs::read_to_string(format!("/proc/{}/status", cluster.coordinator.as_ref().unwrap().id()))
            .unwrap();
    println!("the coordinator's {}", status.lines().find(|line| line.starts_with("VmHWM")).unwrap());

    cluster.restart();
    measure("after kill -9 and a restart", steady * 6 / 10);

    doomed.cancel();
    measure(&format!("while {to_cancel} are cancelled"), steady * 3 / 10);
    println!("last checkpoints stored: {} of {to_cancel}", count_stored(&cluster));
    // A lost lease shows only at its worker's next checkpoint, so ask the ledger too.
    println!(
        "leases that expired: {}",
        cluster.sql("SELECT count(*) FROM units WHERE last_failure IS NOT NULL")
    );
}

/// A last checkpoint is the cursor of a lease that waits to be closed, or the end of an interval or of a check's piece.
fn count_stored(cluster: &Cluster) -> String {
    let sent = LAST_WORDS.lock().unwrap().join(", ");
    cluster.sql(&format!(
        "SELECT count(*) FROM (
             VALUES {sent} INTERSECT
             SELECT key, reached[1] FROM workers w JOIN (
                 SELECT worker_id, cursor_at AS reached FROM units UNION ALL SELECT worker_id, end_at FROM intervals
                 UNION ALL SELECT worker_id, end_at FROM reruns) r ON r.worker_id = w.id) stored"
    ))
}
