//! What a region costs on this machine, by timing real pieces of it.

use crate::args::Compute;
use crate::progress::Progress;
use crate::runtime::processor_time;
use cubes_common::{Region, UnitKind};
use cubes_kernel::Kernel;
use cubes_planner::{Quarry, map_on_threads};
use nix::sys::resource::UsageWho;
use std::time::Instant;

/// The parts of a region from which one piece each is timed, unless there are many regions.
pub const STRATA: usize = 14;
/// The model errs differently from one regime to another, so a correction larger than this is itself checked.
const LARGE_CORRECTION: f64 = 1.5;

/// Core-seconds on this machine for each kind of unit.
pub type Costs = [f64; 2];

/// Times a piece from each of about `parts` parts of a search, several at once as in a real search.
pub fn sample(kernel: &Kernel, parts: usize, compute: &Compute) -> Costs {
    let (k, region) = (kernel.target(), kernel.region());
    let (cost, total) = (kernel.cost(), kernel.cost().of(&region.interval()));
    let mut strata = Vec::from_iter(UnitKind::ALL.into_iter().enumerate().flat_map(|(at, kind)| {
        let count = (parts as f64 * cost.of(&region.part(kind)) / total).round().max(1.0);
        cost.strata(&region.part(kind), count as usize).into_iter().map(move |stratum| (at, stratum))
    }));
    cost.make_quick(strata.iter_mut().map(|(_, stratum)| stratum));
    let steps = Progress::steps(format!("timing pieces for k = {k}"), strata.len());
    let (processor_seconds, seconds) = processor_time(UsageWho::RUSAGE_SELF, || {
        map_on_threads(&strata, compute.threads(), |(_, stratum)| {
            let started = Instant::now();
            kernel.search(&stratum.piece, 1);
            steps.step();
            started.elapsed().as_secs_f64()
        })
    });
    // On a busy login node, the time that threads waited for a core is no part of the cost.
    let running = (processor_seconds / seconds.iter().sum::<f64>()).min(1.0);
    let mut costs = [0.0; 2];
    for ((at, stratum), seconds) in strata.iter().zip(seconds) {
        costs[*at] += cost.scale_up(stratum, running * seconds);
    }
    costs
}

/// How many times longer than the cost model says the first few regions take here, by about so many pieces.
pub fn slowness(quarries: &[Quarry], regions: &[Option<Region>], pieces: usize, compute: &Compute) -> f64 {
    let chosen = quarries.iter().zip(regions).filter_map(|(quarry, region)| Some((quarry.k, (*region)?)));
    let chosen = Vec::from_iter(chosen.take(pieces.div_ceil(4)));
    let parts = STRATA.min(pieces / chosen.len().max(1));
    let (mut timed, mut modelled) = (0.0, 0.0);
    for (k, region) in chosen {
        let kernel = Kernel::new(k, region, compute.simd);
        timed += sample(&kernel, parts, compute).iter().sum::<f64>();
        modelled += kernel.cost().of(&region.interval());
    }
    if timed > 0.0 && modelled > 0.0 { timed / modelled } else { 1.0 }
}

/// The regions that `choose` gives for a budget on this machine, and their [`slowness`].
///
/// It chooses by the cost model, finds how this machine compares with it there, and chooses again.
pub fn fit(
    quarries: &[Quarry],
    budget: f64,
    compute: &Compute,
    choose: impl Fn(f64) -> Vec<Option<Region>>,
) -> (Vec<Option<Region>>, f64) {
    let (mut regions, mut factor) = (choose(budget), 1.0);
    for _ in 0..2 {
        let before = std::mem::replace(&mut factor, slowness(quarries, &regions, 2 * STRATA, compute));
        regions = choose(budget / factor);
        if (factor / before).ln().abs() < LARGE_CORRECTION.ln() {
            break;
        }
    }
    (regions, factor)
}
