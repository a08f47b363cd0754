//! Hearing the signals that stop a command.

use crate::runtime;
use cubes_common::files::Ownership;
use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
use signal_hook::iterator::{Handle, Signals};
use std::ffi::c_int;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::thread::JoinHandle;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

/// The signals that tell a process to go.
const ORDERS: [c_int; 3] = [SIGINT, SIGTERM, SIGHUP];
/// Those with which schedulers warn that a limit is near.
const WARNINGS: [c_int; 4] = [SIGUSR1, SIGUSR2, SIGXCPU, SIGALRM];

/// Until the command says what they are to do.
static ARE_UNHEARD: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));

/// Signals end the process for as long as this is kept.
pub struct Quitter(Option<(Handle, JoinHandle<()>)>);

/// A signal that has no handler ends any process but the first of a container. This has it end that one too.
pub fn end_even_process_1() -> std::io::Result<()> {
    for number in heeded().filter(|_| std::process::id() == 1) {
        signal_hook::flag::register_conditional_shutdown(number, 1, ARE_UNHEARD.clone())?;
    }
    Ok(())
}

/// For work that has nothing to save, and may own files: a signal gives those up, and ends the process at once.
/// With no thread to spare, it only ends it.
pub fn quit_at_a_signal() -> std::io::Result<Quitter> {
    // The owner of a file needs the other.
    if runtime::spare_threads(2) < 2 {
        return Ok(Quitter(None));
    }
    let mut signals = Signals::new(heeded())?;
    let handle = signals.handle();
    let listener = std::thread::Builder::new().spawn(move || {
        if signals.forever().next().is_some() {
            Ownership::give_all_up();
            _ = writeln!(std::io::stderr(), "error: interrupted");
            signal_hook::low_level::exit(1)
        }
    })?;
    ARE_UNHEARD.store(false, SeqCst);
    Ok(Quitter(Some((handle, listener))))
}

impl Quitter {
    /// For when there is something to save: from now on a signal only sets these flags.
    pub fn hand_over<const N: usize>(self, flags: [Arc<AtomicBool>; N]) -> std::io::Result<()> {
        set_at_a_signal(flags)
    }
}

impl Drop for Quitter {
    fn drop(&mut self) {
        if let Some((handle, listener)) = self.0.take() {
            handle.close();
            _ = listener.join();
        }
    }
}

/// Has any signal that stops a command set these flags, in their order. Later ones are ignored, since `srun`
/// can send two.
pub fn set_at_a_signal<const N: usize>(flags: [Arc<AtomicBool>; N]) -> std::io::Result<()> {
    for (number, flag) in heeded().flat_map(|number| flags.clone().map(|flag| (number, flag))) {
        signal_hook::flag::register(number, flag)?;
    }
    ARE_UNHEARD.store(false, SeqCst);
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
    ARE_UNHEARD.store(false, SeqCst);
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
