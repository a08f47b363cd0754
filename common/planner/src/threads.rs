//! Works through a list on as many threads as can be had.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The results are in the order of the items.
pub fn map_on_threads<T: Sync, R: Send + Sync>(
    items: &[T],
    threads: usize,
    map: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let (next, results) = (AtomicUsize::new(0), Vec::from_iter(items.iter().map(|_| OnceLock::new())));
    let work = || {
        while let at = next.fetch_add(1, Ordering::Relaxed)
            && at < items.len()
        {
            results[at].get_or_init(|| map(&items[at]));
        }
    };
    std::thread::scope(|scope| {
        // If no more threads can be had, this one does the rest.
        (1..threads.min(items.len())).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, work));
        work();
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
