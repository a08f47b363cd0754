//! The total of `roots` for a whole region: ρ_ap times the number of d.

use super::Prediction;
use cubes_common::{Position, Region, Target};
use cubes_numbers::modular::factorise;
use cubes_numbers::{Field, count_roots};

/// The relative error of ρ_ap from the series for L(1), and from its Euler product where that is too long.
const SERIES_ERROR: f64 = 1e-8;
const PRODUCT_ERROR: f64 = 3e-3;
/// A total is within this many times N^(1/6)·dmax^(1/3) of ρ_ap·dmax, where −N is the field's discriminant.
/// That order is conjectured, and the factor is measured: `docs/method.md` says how.
const WANDER: f64 = 4.0;

/// `None` if k is a cube, or if a hunt's table or the bounds on p leave some d out.
pub fn predict_roots(target: Target, region: &Region) -> Option<Prediction> {
    let (k, whole, (least, limit)) = (target.size(), region.interval(), region.sizes().into_inner());
    if region.table().is_some()
        || whole.start > Position::at_prime(1)
        || whole.end <= Position::at_prime(limit)
    {
        return None;
    }
    let field = Field::new(k, Field::MOST_PRIMES_BELOW)?;
    // Each power of a prime of k in d brings a copy of the error, for the rest of d, with each of its roots.
    let copies = |(p, order): (u64, u32)| {
        let of_power = |e| count_roots(k, p, e) / (p as f64).powf(f64::from(e) / 3.0);
        1.0 + (2..=order).map(of_power).sum::<f64>()
    };
    let copies: f64 = factorise(k).into_iter().map(copies).product();
    let wander = |end: u64| WANDER * copies * (field.conductor.sqrt() * end as f64).cbrt();
    let expected = field.root_density() * (limit + 1 - least) as f64;
    let error = if field.l_at_one.is_some() { SERIES_ERROR } else { PRODUCT_ERROR };
    Some(Prediction { expected, bias: error * expected + wander(limit) + wander(least - 1), variance: 0.0 })
}
