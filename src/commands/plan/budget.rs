//! The region with the most expected solutions for a given cost.

use crate::bad_input;
use cubes_common::{Beyond, Bounds, Region, Target};
use cubes_kernel::{Densities, Measure, expected_solutions};

/// Reads `10core-years`, `500 core-hours` and the like.
pub fn core_seconds(text: &str) -> Result<f64, &'static str> {
    const FORM: &str = "write it like 500core-hours, 30core-days or 10core-years";
    let (amount, unit) = text.split_once("core").ok_or(FORM)?;
    let unit =
        humantime::parse_duration(&format!("1{}", unit.trim_start_matches(['-', ' ']))).map_err(|_| FORM)?;
    let whole = cubes_common::number::parse(amount).ok().map(|amount| amount as f64);
    let seconds = whole.or_else(|| amount.trim().parse().ok()).ok_or(FORM)? * unit.as_secs_f64();
    (1.0..1e15)
        .contains(&seconds)
        .then_some(seconds)
        .ok_or("must be from one core-second to 30 million core-years")
}

/// `budget` is in the cost model's seconds.
pub fn best_region(k: Target, budget: f64, beyond: Option<Beyond>) -> anyhow::Result<Region> {
    // The best shape does not depend on the density, so any will do.
    let densities = Densities { solutions: 1.0, roots: 1.0 };
    let best_of = |exponents: Vec<f64>| {
        let regions = exponents
            .into_iter()
            .filter_map(|exponent| Some((exponent, widest(k, exponent, budget, beyond)?)));
        let scored =
            regions.map(|(exponent, region)| (expected_solutions(k, densities, &region), exponent, region));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|&(expected, ..)| expected > 0.0)
    };
    let coarse = best_of((6..=28).map(f64::from).collect());
    let fine = coarse.and_then(|(_, exponent, _)| {
        best_of((-4..=4).map(|step| exponent + f64::from(step) / 5.0).collect())
    });
    fine.map(|(.., region)| region).ok_or_else(|| {
        bad_input("this budget reaches nothing that --beyond leaves in: raise it, or give --beyond 0:0")
    })
}

/// The largest dmax that the budget allows at zmax = 10^`exponent`, by bisection on its logarithm.
fn widest(k: Target, exponent: f64, budget: f64, beyond: Option<Beyond>) -> Option<Region> {
    let zmax = round_power(exponent);
    let affordable = |exponent: f64| {
        let region =
            Region::new(Bounds { zmax, dmax: Some(round_power(exponent)), beyond, ..Bounds::default() })
                .ok()?;
        (Measure::cost(k, &region).of(&region.interval()) <= budget).then_some(region)
    };
    let (mut low, mut high, mut best) =
        (0.5, (Region::largest_d(zmax) as f64).log10().min(18.96), affordable(0.5)?);
    while high - low > 0.004 {
        let middle = f64::midpoint(low, high);
        match affordable(middle) {
            Some(region) => (low, best) = (middle, region),
            None => high = middle,
        }
    }
    Some(best)
}

/// 10^`exponent`, to three digits.
fn round_power(exponent: f64) -> u128 {
    let zeros = (exponent + 1e-9).floor().max(2.0) - 2.0;
    10f64.powf(exponent - zeros).round() as u128 * 10u128.pow(zeros as u32)
}
