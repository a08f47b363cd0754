//! Running asynchronous commands.

use anyhow::ensure;
use std::sync::RwLock;
use std::thread;
use std::time::Duration;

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
pub fn spare_threads(wanted: usize) -> usize {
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
