//! `cubes plan`: what a search costs on this machine, and what it may find.

mod budget;

use crate::args::{Compute, Narrowing};
use crate::output::{percent, rounded, say, time};
use crate::runtime::processor_time;
use cubes_common::{Beyond, Region, Target, UnitKind, number};
use cubes_kernel::{Densities, Kernel, Measure, expected_solutions};
use nix::sys::resource::UsageWho;
use serde_json::json;
use std::sync::Mutex;
use std::time::Instant;

/// The parts of a region from which one piece each is timed.
const STRATA: usize = 14;

/// The k below 1000 with no known solution. For these, Booker and Sutherland are reported to have searched
/// zmax = 10^17 completely, and then this region, which contains that one.
const OPEN: [u64; 7] = [114, 390, 627, 633, 732, 921, 975];
const PUBLISHED: Beyond = Beyond { zmax: 10u128.pow(19), dmax: 10u128.pow(19) / 54 };

#[derive(clap::Args)]
pub struct Plan {
    /// The number to write as a sum of three cubes
    #[arg(allow_hyphen_values = true)]
    k: Target,
    /// The largest |z|, where |x| ≥ |y| ≥ |z|
    #[arg(long, value_name = "Z", value_parser = number::parse, allow_hyphen_values = true, required_unless_present = "budget")]
    zmax: Option<u128>,
    #[command(flatten)]
    narrowing: Narrowing,
    /// Choose the region with the best chance for this much work, such as 500core-hours or 10core-years
    #[arg(long, value_parser = budget::core_seconds, conflicts_with_all = ["zmax", "dmax", "pmin", "pmax"])]
    budget: Option<f64>,
    #[command(flatten)]
    compute: Compute,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Core-seconds on this machine for each kind of unit.
type Costs = [f64; 2];

impl Plan {
    pub fn run(self) -> anyhow::Result<()> {
        let published = OPEN.contains(&self.k.size()).then_some(PUBLISHED);
        let (region, costs) = match (self.budget, self.zmax) {
            (Some(budget), _) => self.spend(budget, self.narrowing.beyond.or(published))?,
            (None, zmax) => {
                self.narrowing.region(zmax.unwrap_or_default()).map(|region| (region, self.sample(region)))?
            }
        };
        let densities = Densities::of(self.k);
        let expected = densities.map(|densities| expected_solutions(self.k, densities, &region));
        let suggested = published
            .filter(|&published| !region.bounds().beyond.is_some_and(|beyond| covers(beyond, published)));
        let command = format!("cubes campaign create k{0} -k {0} {region}", self.k);
        if self.json {
            let ([smooth, large_prime], bounds) = (costs.map(|seconds| seconds / 3600.0), region.bounds());
            return Ok(say!(
                "{}",
                json!({
                    "type": "plan", "k": self.k.get(), "zmax": bounds.zmax.to_string(), "dmax": region.d_limit().to_string(),
                    "beyond": bounds.beyond.map(|beyond| beyond.to_string()), "simd": self.compute.simd.name(),
                    "core_hours": smooth + large_prime, "smooth_core_hours": smooth, "large_prime_core_hours": large_prime,
                    "density": densities.map(|densities| densities.solutions),
                    "expected_solutions": expected, "chance": expected.map(chance),
                    "suggested_beyond": suggested.map(|beyond| beyond.to_string()), "command": command,
                })
            )?);
        }
        self.explain(&region, costs, expected, published, suggested)?;
        Ok(say!("\n{command}")?)
    }

    fn explain(
        &self,
        region: &Region,
        costs: Costs,
        expected: Option<f64>,
        published: Option<Beyond>,
        suggested: Option<Beyond>,
    ) -> std::io::Result<()> {
        let (total, simd) = (costs.iter().sum::<f64>(), self.compute.simd.name());
        say!("k = {} {region}", self.k)?;
        say!(
            "  cost         {} core-hours ({} on one core of this machine, with {simd})",
            rounded(total / 3600.0),
            time(total)
        )?;
        for (kind, cost) in UnitKind::ALL.into_iter().zip(costs) {
            say!(
                "  {:12} {} core-hours, {}",
                kind.name(),
                rounded(cost / 3600.0),
                percent(cost / total.max(f64::MIN_POSITIVE))
            )?;
        }
        match expected {
            Some(expected) => {
                say!("  expected     {} solutions", rounded(expected))?;
                say!(
                    "  chance       {} of at least one. This is Heath-Brown's heuristic, not a theorem",
                    percent(chance(expected))
                )?;
            }
            None => say!("  No density of solutions is known for this k, so only the cost is given.")?,
        }
        let Some(published) = published else { return Ok(()) };
        say!(
            "\nBooker and Sutherland are reported to have searched zmax = 1e19 with dmax = zmax/54 for this k."
        )?;
        match suggested {
            None => say!("That search is left out, by --beyond."),
            Some(_) if covers(published, Beyond { zmax: region.zmax(), dmax: region.d_limit().into() }) => {
                say!(
                    "This region lies inside theirs, so its real chance is nil. Go further, with --beyond {published}"
                )
            }
            Some(_) => {
                say!("The chance above counts their region too. To leave it out, add --beyond {published}")
            }
        }
    }

    /// Chooses by the cost model, finds how this machine compares with it there, and chooses again.
    fn spend(&self, budget: f64, beyond: Option<Beyond>) -> anyhow::Result<(Region, Costs)> {
        let modelled = |region: &Region| {
            let cost = Measure::cost(self.k, region);
            UnitKind::ALL.map(|kind| cost.of(&region.part(kind)))
        };
        let draft = budget::best_region(self.k, budget, beyond)?;
        let slowness = self.sample(draft).iter().sum::<f64>() / modelled(&draft).iter().sum::<f64>();
        let region = budget::best_region(self.k, budget / slowness, beyond)?;
        Ok((region, modelled(&region).map(|cost| cost * slowness)))
    }

    /// Times real pieces from across the region, several at once as in a real search.
    fn sample(&self, region: Region) -> Costs {
        let kernel = Kernel::new(self.k, region, self.compute.simd);
        let (cost, total) = (kernel.cost(), kernel.cost().of(&region.interval()));
        let strata = UnitKind::ALL.into_iter().enumerate().flat_map(|(at, kind)| {
            let count = (STRATA as f64 * cost.of(&region.part(kind)) / total).round().max(1.0);
            cost.strata(&region.part(kind), count as usize).into_iter().map(move |stratum| (at, stratum))
        });
        let (waiting, timings) = (Mutex::new(Vec::from_iter(strata)), Mutex::new(Vec::new()));
        let time_strata = || {
            while let Some((at, stratum)) = waiting.lock().ok().and_then(|mut waiting| waiting.pop()) {
                let (started, scale) = (Instant::now(), stratum.cost / cost.of(&stratum.piece));
                kernel.search(&stratum.piece, 1);
                let timing =
                    (at, started.elapsed().as_secs_f64(), if scale.is_finite() { scale } else { 1.0 });
                timings.lock().expect("no holder panics").push(timing);
            }
        };
        let (processor_seconds, ()) = processor_time(UsageWho::RUSAGE_SELF, || {
            std::thread::scope(|scope| {
                (0..self.compute.threads().min(STRATA)).for_each(|_| _ = scope.spawn(time_strata))
            })
        });
        let timings = timings.into_inner().expect("no holder panics");
        // On a busy login node, the time that threads waited for a core is no part of the cost.
        let running = (processor_seconds / timings.iter().map(|timing| timing.1).sum::<f64>()).min(1.0);
        let mut costs = [0.0; 2];
        timings.into_iter().for_each(|(at, seconds, scale)| costs[at] += running * seconds * scale);
        costs
    }
}

fn covers(outer: Beyond, inner: Beyond) -> bool {
    outer.zmax >= inner.zmax && outer.dmax >= inner.dmax
}

fn chance(expected: f64) -> f64 {
    -(-expected).exp_m1()
}
