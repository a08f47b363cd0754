//! How fast this machine searches, by timing real pieces from all over a region.
//!
//! The answer is a *pace*: the cost that one core gets through in a second of its [`CoreClock`].

use cubes_common::{Interval, Region, Target, UnitKind};
use cubes_kernel::{CoreClock, InstructionSet, Kernel};
use cubes_planner::{Quarry, Stratum, map_on_threads};
use std::iter::Sum;

/// The pieces that are timed in one region, unless there are many regions.
pub const PIECES: usize = 14;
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
        let (region, cost) = (kernel.region(), kernel.cost());
        let mut strata = Vec::from_iter(UnitKind::ALL.into_iter().flat_map(|kind| {
            let share = cost.of(&region.part(kind)) / cost.of(&region.interval());
            let count = (pieces as f64 * share).round().max(1.0) as usize;
            cost.strata(&region.part(kind), count).into_iter().map(move |stratum| (kind, stratum))
        }));
        cost.make_quick(strata.iter_mut().map(|(_, stratum)| stratum));
        let step = (self.onlooker)(kernel.target(), strata.len());
        let timed = map_on_threads(&strata, self.threads, |(kind, stratum)| {
            let (piece, _) = Timing::of(kernel, &stratum.piece);
            step();
            (*kind, piece.scaled_up(kernel, stratum))
        });
        UnitKind::ALL.map(|kind| timed.iter().filter(|(of, _)| *of == kind).map(|&(_, timing)| timing).sum())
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
