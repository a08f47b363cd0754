//! How fast this machine searches, by timing real pieces from all over a region.
//!
//! The answer is a *pace*: the cost that one core gets through in a second of its [`CoreClock`].

use cubes_common::{Interval, Region, Target, UnitKind};
use cubes_kernel::{CoreClock, InstructionSet, Kernel};
use cubes_planner::{Quarry, Stratum, map_on_threads};
use std::iter::Sum;
use std::time::{Duration, Instant};

/// The pieces that are timed in one region, unless there are many regions.
pub const PIECES: usize = 14;
/// The wait for each piece on a thread. A machine that takes longer times fewer pieces, but at least so many.
const PATIENCE: Duration = Duration::from_secs(3);
const FEWEST_PIECES: usize = 4;
/// The model errs differently from one regime to another, so a correction larger than this is itself checked.
const LARGE_CORRECTION: f64 = 1.5;

/// Hears that so many pieces are to be timed for a k, and gives what is to be called after each.
pub type Onlooker = fn(Target, usize) -> Box<dyn Fn() + Sync>;

/// How this machine is to search.
#[derive(Clone, Copy)]
pub struct Machine {
    pub(crate) threads: usize,
    pub(crate) instruction_set: InstructionSet,
    onlooker: Onlooker,
}

/// Some work, by the model and on this machine.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Timing {
    pub cost: f64,
    pub core_seconds: f64,
}

impl Machine {
    pub fn new(threads: usize, instruction_set: InstructionSet) -> Self {
        Self { threads, instruction_set, onlooker: |_, _| Box::new(|| {}) }
    }

    pub fn watched_by(self, onlooker: Onlooker) -> Self {
        Self { onlooker, ..self }
    }

    pub fn kernel(&self, k: Target, region: Region) -> Kernel {
        Kernel::new(k, region, self.instruction_set)
    }

    /// Each of [`UnitKind::ALL`], from about so many pieces in all. Several are timed at once, as in a real search.
    pub fn time_kinds(&self, kernel: &Kernel, pieces: usize) -> [Timing; 2] {
        self.time_within(kernel, pieces, PATIENCE * pieces.div_ceil(self.threads) as u32)
    }

    /// The parts whose pieces are not begun in that time go at the pace of the others.
    fn time_within(&self, kernel: &Kernel, pieces: usize, patience: Duration) -> [Timing; 2] {
        let (region, cost) = (kernel.region(), kernel.cost());
        let mut strata = Vec::from_iter(UnitKind::ALL.into_iter().flat_map(|kind| {
            let share = cost.of(&region.part(kind)) / cost.of(&region.interval());
            let count = (pieces as f64 * share).round().max(1.0) as usize;
            cost.strata(&region.part(kind), count).into_iter().map(move |stratum| (kind, stratum))
        }));
        cost.make_quick(strata.iter_mut().map(|(_, stratum)| stratum));
        // In this order, the first few lie all over the region.
        let mut order = Vec::from_iter(0..strata.len());
        order.sort_by_key(|at| at.reverse_bits());
        let turns = Vec::from_iter(order.into_iter().map(|at| &strata[at]).enumerate());
        let (step, started) = ((self.onlooker)(kernel.target(), strata.len()), Instant::now());
        let timed = map_on_threads(&turns, self.threads, |&(turn, (_, stratum))| {
            (turn < FEWEST_PIECES || started.elapsed() < patience).then(|| {
                let (piece, _) = Timing::of(kernel, &stratum.piece);
                step();
                piece.scaled_up(kernel, stratum)
            })
        });
        let (pace, mut kinds) = (timed.iter().flatten().copied().sum::<Timing>().pace(), Vec::new());
        for (&(_, &(kind, Stratum { cost, .. })), timing) in turns.iter().zip(timed) {
            kinds.push((kind, timing.unwrap_or(Timing { cost, core_seconds: cost / pace })));
        }
        UnitKind::ALL.map(|kind| kinds.iter().filter(|(of, _)| *of == kind).map(|&(_, timing)| timing).sum())
    }

    /// A whole region.
    pub fn time(&self, kernel: &Kernel, pieces: usize) -> Timing {
        self.time_kinds(kernel, pieces).into_iter().sum()
    }

    /// The pace in the first few of the regions that were chosen for some k, by about so many pieces.
    pub fn pace(&self, quarries: &[Quarry], regions: &[Option<Region>], pieces: usize) -> f64 {
        let chosen = quarries.iter().zip(regions).filter_map(|(quarry, region)| Some((quarry.k, (*region)?)));
        let chosen = Vec::from_iter(chosen.take(pieces.div_ceil(4)));
        let each = PIECES.min(pieces / chosen.len().max(1));
        chosen.into_iter().map(|(k, region)| self.time(&self.kernel(k, region), each)).sum::<Timing>().pace()
    }

    /// The regions that so many core-seconds buy here, and the pace in them. `choose` gives those for a cost.
    ///
    /// It chooses as if this were the reference core, times the choice, and chooses again.
    pub fn fit(
        &self,
        quarries: &[Quarry],
        core_seconds: f64,
        choose: impl Fn(f64) -> Vec<Option<Region>>,
    ) -> (Vec<Option<Region>>, f64) {
        let (mut regions, mut pace) = (choose(core_seconds), 1.0);
        for _ in 0..2 {
            let before = std::mem::replace(&mut pace, self.pace(quarries, &regions, 2 * PIECES));
            regions = choose(core_seconds * pace);
            if (pace / before).ln().abs() < LARGE_CORRECTION.ln() {
                break;
            }
        }
        (regions, pace)
    }
}

impl Timing {
    /// Searches a piece on one thread. It also gives the roots in it.
    pub fn of(kernel: &Kernel, piece: &Interval) -> (Self, u128) {
        let clock = CoreClock::default();
        let roots = kernel.search_on(&clock, piece, 1).tally.roots;
        (Self { cost: kernel.cost().of(piece), core_seconds: clock.elapsed().as_secs_f64() }, roots)
    }

    /// That of a whole stratum, from that of its piece.
    pub fn scaled_up(self, kernel: &Kernel, stratum: &Stratum) -> Self {
        Self { cost: stratum.cost, core_seconds: kernel.cost().scale_up(stratum, self.core_seconds) }
    }

    /// With no work to go by, that of the reference core.
    pub fn pace(self) -> f64 {
        Some(self.cost / self.core_seconds).filter(|pace| pace.is_normal()).unwrap_or(1.0)
    }
}

impl Sum for Timing {
    fn sum<I: Iterator<Item = Self>>(timings: I) -> Self {
        timings.fold(Self::default(), |sum, more| Self {
            cost: sum.cost + more.cost,
            core_seconds: sum.core_seconds + more.core_seconds,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_common::Bounds;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    #[test]
    fn out_of_patience_it_times_a_few_pieces_and_still_prices_the_whole_region() {
        static TIMED: AtomicUsize = AtomicUsize::new(0);
        let machine = Machine::new(1, InstructionSet::detect())
            .watched_by(|_, _| Box::new(|| _ = TIMED.fetch_add(1, Relaxed)));
        let bounds = Bounds { zmax: 100_000_000, dmax: Some(10_000_000), ..Bounds::default() };
        let kernel = machine.kernel(Target::new(57).unwrap(), Region::new(bounds).unwrap());
        for (patience, expected) in
            [(Duration::ZERO, FEWEST_PIECES..=FEWEST_PIECES), (Duration::MAX, 10..=16)]
        {
            let timings = machine.time_within(&kernel, PIECES, patience);
            let timed = TIMED.swap(0, Relaxed);
            assert!(expected.contains(&timed), "{timed}");
            for (kind, timing) in UnitKind::ALL.into_iter().zip(timings) {
                let whole = kernel.cost().of(&kernel.region().part(kind));
                assert!((timing.cost / whole - 1.0).abs() < 0.01 && timing.core_seconds > 0.0, "{timing:?}");
            }
        }
    }
}
