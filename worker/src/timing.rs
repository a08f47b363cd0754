//! Timing a campaign as a whole, on pieces from all over its region.
//!
//! A search begins with the smallest d, which are unlike the rest, and in a large region it stays among them for
//! days. So the first workers take a few seconds off to see how fast the rest will go.

use cubes_kernel::Kernel;
use cubes_planner::map_on_threads;
use std::time::{Duration, Instant};

/// Pieces to time at least. Each takes up to a second or two.
const PIECES: usize = 12;
/// A campaign that costs less than this reaches its usual work soon enough.
const LEAST_COST: f64 = 3600.0;
/// A worker whose units are shorter than this is not to be held up.
const LEAST_UNIT: Duration = Duration::from_secs(4);

pub fn is_worthwhile(kernel: &Kernel, last_unit: Duration) -> bool {
    last_unit >= LEAST_UNIT && kernel.cost().of(&kernel.region().interval()) >= LEAST_COST
}

/// The cost that one thread gets through in a second, while all are busy.
pub fn pace(kernel: &Kernel, threads: usize) -> f64 {
    let (cost, whole) = (kernel.cost(), kernel.region().interval());
    let strata = cost.strata(&whole, PIECES.next_multiple_of(threads));
    let seconds = map_on_threads(&strata, threads, |stratum| {
        let (started, scale) = (Instant::now(), stratum.cost / cost.of(&stratum.piece));
        kernel.search(&stratum.piece, 1);
        started.elapsed().as_secs_f64() * if scale.is_finite() { scale } else { 1.0 }
    });
    cost.of(&whole) / seconds.iter().sum::<f64>()
}
