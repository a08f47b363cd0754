//! Running asynchronous commands, and hearing the signals that stop them.

use anyhow::ensure;
use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
use std::ffi::c_int;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, RwLock};
use std::thread;
use std::time::Duration;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

/// The signals that tell a process to go.
const ORDERS: [c_int; 3] = [SIGINT, SIGTERM, SIGHUP];
/// Those with which schedulers warn that a limit is near.
const WARNINGS: [c_int; 4] = [SIGUSR1, SIGUSR2, SIGXCPU, SIGALRM];

/// Runs a command on up to this many threads. Search threads that are still winding down are not waited for.
pub fn block_on<T>(threads: usize, command: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    // Tokio panics if it can start no thread, and blocking work waits for ever if there is none left for it.
    let spare = spare_threads(2 * threads);
    ensure!(spare >= 2, "cannot start a thread: {}", std::io::Error::from(nix::errno::Errno::EAGAIN));
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(spare / 2).enable_all().build()?;
    let result = runtime.block_on(command);
    runtime.shutdown_background();
    result
}

/// How many more threads this process may start, up to `wanted`.
fn spare_threads(wanted: usize) -> usize {
    let running = || std::fs::read_dir("/proc/self/task").map_or(0, Iterator::count);
    let (before, gate) = (running(), RwLock::new(()));
    let spare = thread::scope(|scope| {
        let _closed = gate.write();
        (0..wanted)
            .map_while(|_| thread::Builder::new().spawn_scoped(scope, || drop(gate.read())).ok())
            .count()
    });
    // A thread counts against the limit for a moment after its work ends.
    for _ in (0..1000).take_while(|_| running() > before) {
        thread::sleep(Duration::from_millis(1));
    }
    spare
}

/// Has any signal that stops a command set these flags, in their order. Later ones are ignored, since `srun`
/// can send two.
pub fn set_at_a_signal<const N: usize>(flags: [Arc<AtomicBool>; N]) -> std::io::Result<()> {
    for (number, flag) in heeded().flat_map(|number| flags.clone().map(|flag| (number, flag))) {
        signal_hook::flag::register(number, flag)?;
    }
    Ok(())
}

/// Cancelled by the same signals, for asynchronous commands.
pub fn stop_signal() -> anyhow::Result<CancellationToken> {
    Ok(order_and_warning()?.1)
}

/// The first is cancelled by an order to go, and the second by that or by a warning.
pub fn order_and_warning() -> anyhow::Result<(CancellationToken, CancellationToken)> {
    let ordered = CancellationToken::new();
    let warned = ordered.child_token();
    for number in heeded() {
        let stop = if ORDERS.contains(&number) { &ordered } else { &warned }.clone();
        let mut signal = signal(SignalKind::from_raw(number))?;
        tokio::spawn(async move { signal.recv().await.map(|()| stop.cancel()) });
    }
    Ok((ordered, warned))
}

/// Orders and warnings, but not SIGHUP if it is ignored, as under `nohup`.
fn heeded() -> impl Iterator<Item = c_int> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ORDERS
        .into_iter()
        .chain(WARNINGS)
        .filter(move |&number| number != SIGHUP || mask.unwrap_or(0) >> (SIGHUP - 1) & 1 == 0)
}
