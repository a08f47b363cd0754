//! Running asynchronous commands, hearing the signals that stop them, and timing work.

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

/// Runs a command on this many threads. Search threads that are still winding down are not waited for.
pub fn block_on<T>(threads: usize, command: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build()?;
    let result = runtime.block_on(command);
    runtime.shutdown_background();
    result
}

/// Cancelled by SIGINT or SIGTERM. Later signals are ignored, since `srun` can send two.
pub fn stop_signal() -> anyhow::Result<CancellationToken> {
    let stop = CancellationToken::new();
    let (mut interrupt, mut terminate, cancel) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?, stop.clone());
    tokio::spawn(async move {
        tokio::select! {
            _ = interrupt.recv() => cancel.cancel(),
            _ = terminate.recv() => cancel.cancel(),
        }
    });
    Ok(stop)
}

/// The processor time that `work` takes, in seconds, and its result.
pub fn processor_time<T>(who: UsageWho, work: impl FnOnce() -> T) -> (f64, T) {
    let seconds = || {
        let usage = getrusage(who).expect("it fails only for an unknown `who`");
        (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
    };
    let (before, result) = (seconds(), work());
    (seconds() - before, result)
}
