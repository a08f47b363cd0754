//! One search, as its users see it.

use crate::clock::CoreClock;
use crate::receipt::Till;
use crate::simd::{InstructionSet, with_simd};
use crate::sweep;
use crate::tables::Tables;
use crate::walk::Walker;
use cubes_common::{Checkpoint, Interval, Region, Target};
use cubes_planner::Measure;
use cubes_reference::Reference;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

/// Searches any interval of one region. Making it takes up to a second or so; keep it between intervals.
///
/// ```
/// use cubes_common::{Bounds, Region, Target};
/// use cubes_kernel::{InstructionSet, Kernel};
///
/// let region = Region::new(Bounds { zmax: 1_000_000, ..Bounds::default() })?;
/// let kernel = Kernel::new(Target::new(39)?, region, InstructionSet::detect());
/// let found = kernel.search(&region.interval(), 2).solutions;
/// assert_eq!(found[0].to_strings(), ["-159380", "134476", "117367"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Kernel {
    instruction_set: InstructionSet,
    cost: Measure,
    tables: Tables,
    /// Only for checks: a search never uses it.
    pub(crate) reference: OnceLock<Reference>,
}

impl Kernel {
    pub fn new(target: Target, region: Region, instruction_set: InstructionSet) -> Self {
        let cost = Measure::cost(target, &region);
        let tables = with_simd!(instruction_set, simd => Tables::new(simd, target, region, cost.of(&region.interval())));
        Self { instruction_set, cost, tables, reference: OnceLock::new() }
    }

    pub fn target(&self) -> Target {
        self.tables.target
    }

    pub fn region(&self) -> &Region {
        &self.tables.region
    }

    pub fn cost(&self) -> &Measure {
        &self.cost
    }

    /// Searches a whole interval. The solutions are in order of |z|.
    ///
    /// # Panics
    /// If the interval does not lie within the region's.
    pub fn search(&self, interval: &Interval, threads: usize) -> Checkpoint {
        self.search_on(&CoreClock::default(), interval, threads)
    }

    /// [`Self::search`], with its time counted.
    pub fn search_on(&self, clock: &CoreClock, interval: &Interval, threads: usize) -> Checkpoint {
        let mut total = Checkpoint::at(interval.start.clone());
        self.sweep_here(clock, &Till::default(), interval, threads, None, &mut |step| total.extend(step));
        total.solutions.sort();
        total
    }

    /// Searches an interval until its end, or until about a second after `stop` is set. The pieces that
    /// threads then had in hand are lost: each is half a second of work when this process first sweeps, and
    /// up to 20 s later on.
    ///
    /// `report` is called on this thread each time the cursor moves, with what lay since its last call.
    ///
    /// # Panics
    /// If the interval does not lie within the region's.
    pub fn sweep(
        &self,
        interval: &Interval,
        threads: usize,
        stop: &AtomicBool,
        report: impl FnMut(Checkpoint),
    ) {
        self.sweep_on(&CoreClock::default(), &Till::default(), interval, threads, stop, report);
    }

    /// [`Self::sweep`], with its time counted as each piece ends or is given up. The receipts of a piece are in
    /// the till before the cursor passes it.
    pub fn sweep_on(
        &self,
        clock: &CoreClock,
        till: &Till,
        interval: &Interval,
        threads: usize,
        stop: &AtomicBool,
        mut report: impl FnMut(Checkpoint),
    ) {
        self.sweep_here(clock, till, interval, threads, Some(stop), &mut report);
    }

    /// Not generic, so that the kernel is compiled once, in this crate and with its optimiser settings.
    fn sweep_here(
        &self,
        clock: &CoreClock,
        till: &Till,
        interval: &Interval,
        threads: usize,
        stop: Option<&AtomicBool>,
        report: &mut dyn FnMut(Checkpoint),
    ) {
        let whole = self.region().interval();
        assert!(
            whole.start <= interval.start && interval.end <= whole.end,
            "{interval} is not within {whole}"
        );
        let never = AtomicBool::new(false);
        with_simd!(self.instruction_set, simd => {
            let new_searcher = || -> sweep::Searcher {
                let mut walker = clock.count(|| Walker::new(simd, &self.tables, stop.unwrap_or(&never), till));
                Box::new(move |piece, deadline| clock.count(|| walker.search(piece, deadline)))
            };
            sweep::run(&self.cost, &new_searcher, interval, threads.max(1), stop, report);
        });
    }
}
