//! What the tests and the benchmarks start, and how they wait for it.

pub mod browser;
mod cluster;
pub mod host;
mod process;
mod puppet;
pub mod relay;
mod scripts;
mod seed;
pub mod slurm;

pub use cluster::{Cluster, Session};
pub use process::{CUBES, Output, Process, cubes, is_running, isolated, run};
pub use puppet::{Puppet, cost_of};
pub use scripts::Scripts;

use serde_json::Value;
use std::collections::{BTreeSet, HashMap};
use std::io::{Read, Write};
use std::sync::{Arc, LazyLock, Mutex, OnceLock};
use std::time::{Duration, Instant};

/// Far longer than anything should take, so that a busy machine fails no test.
const DEADLINE: Duration = Duration::from_secs(180);

/// Searches of about a tenth of a second, two seconds, eight seconds, and centuries. The third is that of the
/// stored checkpoint files, and long enough to be interrupted after a save on the fastest machine.
pub const SMALL: &str = "57 --zmax 1e8 --dmax 1e7";
pub const MEDIUM: &str = "57 --zmax 2e9 --dmax 1e8";
pub const LONG: &str = "57 --zmax 1e10 --dmax 5e8";
pub const ENDLESS: &str = "114 --zmax 1e19 --dmax 2e17";

pub static RUNTIME: LazyLock<tokio::runtime::Runtime> =
    LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());

/// Polls until `probe` gives something.
#[track_caller]
pub fn wait_for<T>(what: &str, probe: impl FnMut() -> Option<T>) -> T {
    wait_at_most(DEADLINE, what, probe)
}

#[track_caller]
fn wait_at_most<T>(limit: Duration, what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(started.elapsed() < limit, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// A number that the environment may change.
pub fn setting(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |value| value.parse().expect(variable))
}

/// Of five runs. It is for the benchmarks.
pub fn median_time(mut work: impl FnMut()) -> Duration {
    let mut times = [(); 5].map(|()| (Instant::now(), work()).0.elapsed());
    *times.select_nth_unstable(2).1
}

/// What must be the same however a region is searched.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub solutions: BTreeSet<String>,
    pub tally: [String; 5],
}

impl Outcome {
    /// From JSON Lines that end in the summary of a complete search.
    #[track_caller]
    pub fn of(lines: &[Value]) -> Self {
        let summary = lines.last().expect("a summary");
        assert_eq!(summary["complete"], true, "{summary}");
        let listed = Vec::from_iter(lines.iter().filter(|line| line["type"] == "solution"));
        let solutions = BTreeSet::from_iter(listed.iter().map(ToString::to_string));
        assert_eq!([listed.len(); 2], [solutions.len(), summary["solutions"].as_u64().unwrap() as usize]);
        Self {
            solutions,
            tally: ["primes", "roots", "digest", "witnesses", "witness_hash"]
                .map(|field| summary[field].to_string()),
        }
    }

    /// That of `cubes search`.
    pub fn expected(search: &str) -> Self {
        static KNOWN: LazyLock<Mutex<HashMap<String, Arc<OnceLock<Outcome>>>>> =
            LazyLock::new(Mutex::default);
        let known = KNOWN.lock().unwrap().entry(search.to_owned()).or_default().clone();
        known.get_or_init(|| Self::of(&run(&format!("search {search} --json")).json())).clone()
    }
}

/// The status and the body.
pub fn http_get(address: &str, host: &str, path: &str) -> (u16, String) {
    let (mut stream, mut response) = (std::net::TcpStream::connect(address).unwrap(), String::new());
    stream.set_read_timeout(Some(DEADLINE)).unwrap();
    write!(stream, "GET {path} HTTP/1.0\r\nHost: {host}\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
}

/// Says that a test cannot run here. It writes past the test runner, which hides what a passing test prints.
/// In CI every test must run, so there it fails.
pub fn skip(test: &str, reason: impl std::fmt::Display) {
    assert!(std::env::var_os("CI").is_none_or(|ci| ci != "true"), "{test} cannot run: {reason}");
    std::io::stderr().write_all(format!("\nSKIPPED {test}: {reason}\n\n").as_bytes()).unwrap();
}
