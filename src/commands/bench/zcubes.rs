//! What long searches would take zcubes, from a window in each of several parts of equal cost.

use super::estimate::Estimate;
use super::window::Window;
use crate::output::rounded;
use anyhow::{Context, ensure};
use cubes_common::{Bounds, Cuts, Interval, Position, Region, Target};
use cubes_planner::{Measure, Quarry, Stratum, map_on_threads, rectangles_with_room};
use serde_json::{Value, json};
use std::fmt;
use std::path::Path;

/// The windows in one search, and in each of several.
const WINDOWS: [usize; 2] = [8, 6];
/// The cost of a window, where a single p does not cost more.
const WINDOW: f64 = 0.05;
/// zcubes takes twelve bytes for each residue of a prime that it searches in parts.
const LARGEST_FIXED: u64 = 1 << 28;

/// It cannot hunt, so it gets rectangles. These are tried for |z|/d, and then those for dmax/pmax.
const RATIOS: [u128; 4] = [10, 20, 40, 100];
const ROOMS: [u128; 3] = [10, 1, 100];
/// A shape is tried on so many windows of one k, less any that a single p makes so many times too long.
const TRIAL_WINDOWS: usize = 4;
const TOO_LONG: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Zcubes<'a> {
    pub path: &'a Path,
    /// The windows that run side by side.
    pub at_once: usize,
}

/// What zcubes takes.
pub struct Rival {
    pub estimate: Estimate,
    /// Each window's time over the model's for cubes, in rising order.
    over_model: Vec<f64>,
    /// In place of a hunt: its shape, and the core-years that go to d which were searched before.
    chase: Option<(Shape, f64)>,
}

#[derive(Clone, Copy)]
struct Shape {
    ratio: u128,
    room: u128,
}

/// A window, with its own cost and that of the part that it stands for.
struct Sample {
    window: Window,
    cost: f64,
    part: f64,
}

impl Zcubes<'_> {
    pub fn search(self, searches: &[(Target, Region)]) -> anyhow::Result<Rival> {
        let (mut estimates, mut over_model) = (Vec::new(), Vec::new());
        for &(k, region) in searches {
            let parts = self.time(&samples(k, region, WINDOWS[usize::from(searches.len() > 1)])?)?;
            over_model.extend(parts.iter().map(|&(_, over_model)| over_model));
            estimates.push(Estimate::of_parts(&parts));
        }
        over_model.sort_by(f64::total_cmp);
        Ok(Rival { estimate: estimates.into_iter().sum(), over_model, chase: None })
    }

    /// So many expected solutions, in the shape that is quickest for zcubes.
    ///
    /// The windows that chose the shape are not those that time it, so their luck does not count.
    pub fn chase(self, quarries: &[Quarry], solutions: f64) -> anyhow::Result<Rival> {
        let mut best = (f64::INFINITY, Shape { ratio: RATIOS[0], room: ROOMS[0] });
        let mut consider = |change: &dyn Fn(Shape) -> Shape| {
            let shape = change(best.1);
            let seconds = self.try_out(&shape.rectangles(quarries, solutions)?)?;
            tracing::info!(core_seconds = seconds, "zcubes, with {shape}");
            best = if seconds < best.0 { (seconds, shape) } else { best };
            anyhow::Ok(())
        };
        RATIOS.into_iter().try_for_each(|ratio| consider(&|shape| Shape { ratio, ..shape }))?;
        ROOMS[1..].iter().try_for_each(|&room| consider(&|shape| Shape { room, ..shape }))?;

        let searches = best.1.rectangles(quarries, solutions)?;
        let rival = self.search(&searches)?;
        let new_ground = |(quarry, &(k, region)): (&Quarry, &(Target, Region))| {
            let dmin = quarry.beyond.iter().map(|beyond| beyond.dmax + 1).max();
            Region::cut(region.bounds(), Cuts { dmin, ..Cuts::default() })
                .map_or(0.0, |rest| cost(&(k, rest)))
        };
        let share = quarries.iter().zip(&searches).map(new_ground).sum::<f64>()
            / searches.iter().map(cost).sum::<f64>();
        Ok(Rival { chase: Some((best.1, (1.0 - share) * rival.estimate.core_years)), ..rival })
    }

    /// Rough seconds for all the searches, by a few windows of the first.
    fn try_out(self, searches: &[(Target, Region)]) -> anyhow::Result<f64> {
        let mut samples = samples(searches[0].0, searches[0].1, TRIAL_WINDOWS)?;
        samples.retain(|sample| sample.cost <= TOO_LONG * window_cost(sample.window.interval.start.p()));
        ensure!(!samples.is_empty(), "every window is too long to try a shape on");
        let over_model: f64 = self.time(&samples)?.iter().map(|&(_, over_model)| over_model).sum();
        Ok(over_model / samples.len() as f64 * searches.iter().map(cost).sum::<f64>())
    }

    /// For each sample, the cost of its part and its time over the model's.
    fn time(self, samples: &[Sample]) -> anyhow::Result<Vec<(f64, f64)>> {
        let time = |Sample { window, cost, part }: &Sample| {
            let seconds = window.time_zcubes(self.path)?;
            tracing::info!(seconds, "zcubes, k = {}, {}", window.k, window.interval);
            Ok((*part, seconds / cost))
        };
        map_on_threads(samples, self.at_once, time).into_iter().collect()
    }
}

impl Shape {
    fn rectangles(self, quarries: &[Quarry], solutions: f64) -> anyhow::Result<Vec<(Target, Region)>> {
        let regions = rectangles_with_room(quarries, self.ratio, self.room, solutions);
        // Their chance is that of the new ground, but zcubes must search them whole.
        let whole = |(quarry, region): (&Quarry, Region)| {
            Ok((quarry.k, Region::new(Bounds { beyond: None, ..region.bounds() })?))
        };
        quarries.iter().zip(regions.context("that chance is out of reach")?).map(whole).collect()
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "zmax/dmax = {} and dmax/pmax = {}", self.ratio, self.room)
    }
}

impl Rival {
    pub fn to_json(&self) -> Value {
        let (shape, repeated) = self.chase.unzip();
        json!({
            "times_over_model": self.over_model, "core_years_searched_before": repeated,
            "zmax_over_dmax": shape.map(|shape| shape.ratio), "dmax_over_pmax": shape.map(|shape| shape.room),
        })
    }
}

impl fmt::Display for Rival {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let count = self.over_model.len();
        let [least, median, most] = [0, count / 2, count - 1].map(|at| rounded(self.over_model[at]));
        write!(
            out,
            "Its {count} windows took from {least} to {most} times our model's time, with a median of {median}."
        )?;
        let Some((shape, repeated)) = self.chase else { return Ok(()) };
        write!(
            out,
            "\nIts best shape has {shape}.\nIt cannot leave ground out: by our model, {} of its core-years go to d that were searched before.",
            rounded(repeated)
        )
    }
}

fn cost((k, region): &(Target, Region)) -> f64 {
    Measure::cost(*k, region).of(&region.interval())
}

fn samples(k: Target, whole: Region, count: usize) -> anyhow::Result<Vec<Sample>> {
    let cost = Measure::cost(k, &whole);
    let sample = |stratum: &Stratum| {
        let interval = window(&cost, &stratum.piece, &whole);
        let region = whole.with_primes(Some(interval.start.p().into()), Some(interval.end.p().into()))?;
        Ok(Sample { cost: cost.of(&interval), part: stratum.cost, window: Window { k, region, interval } })
    };
    cost.strata(&whole.interval(), count).iter().map(sample).collect()
}

/// Large primes take a moment to start on, so their windows are longer.
fn window_cost(p: u64) -> f64 {
    WINDOW + 3e-9 * (p as f64).sqrt()
}

/// A window in or after a piece that zcubes can run: whole primes, or the second primes that follow one of them.
fn window(cost: &Measure, piece: &Interval, whole: &Region) -> Interval {
    // The first p that has a root, unless each costs less than this.
    let p = cost.cut(piece, WINDOW / 100.0).p().max(2);
    let of_p = Interval {
        start: Position::at_prime(p).max(piece.start.clone()),
        end: Position::at_prime(p + 1).min(piece.end.clone()),
    };
    // Any share will do that does not depend on the cost of p.
    let inside = cost.cut(&of_p, cost.of(&of_p) * (p % 97) as f64 / 110.0);
    let after = |q: u64| Position::new(vec![p, q], 0);
    if let Some(&q) = inside.factors().get(1)
        && p <= LARGEST_FIXED.min(whole.d_limit() / p)
        && cost.of(&of_p) > 2.0 * WINDOW
        && let end = cost.cut(&Interval { start: after(q), end: after(p) }, WINDOW)
        && end.factors()[1] < p
    {
        return Interval { start: after(q), end: after(end.factors()[1] + 1) };
    }
    let rest = Interval { start: Position::at_prime(piece.start.next_p().max(2)), end: whole.interval().end };
    let end = cost.cut(&rest, window_cost(p)).next_p();
    Interval { start: rest.start, end: Position::at_prime(end) }
}
