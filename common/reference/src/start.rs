//! Chooses where a piece starts, so that pieces meet every kind of d.
//!
//! A piece at the start of a prime would see only the smoothest multiples of it. So choose a size for d,
//! most often near the largest, and then prime factors that have roots until d has about that size.

use crate::Reference;
use crate::numbers::is_prime;
use crate::roots::Roots;
use cubes_common::{Interval, Position};
use fastrand::Rng;

impl Reference {
    /// A position in `within`, or its start if it is empty. The same seed gives the same position.
    pub fn random_start(&self, within: &Interval, seed: u64) -> Position {
        let (mut rng, d_limit) = (Rng::with_seed(seed), self.region.d_limit());
        let size = (d_limit as f64).powf(1.0 - rng.f64().powi(3)) as u64;
        let (mut factors, mut d) = (Vec::<u64>::new(), 1);
        loop {
            // While d leads to an end of the interval, that end bounds the next factor.
            let after =
                |end: &Position| end.factors().strip_prefix(&factors[..]).map(|rest| rest.first().copied());
            let least = after(&within.start).flatten();
            let greatest = after(&within.end).map_or(u64::MAX, |next| next.unwrap_or(1));
            let (low, high) =
                (least.unwrap_or(2), greatest.min(d_limit / d).min(*factors.last().unwrap_or(&d_limit)));
            let aim = high.min((size / d).max(least.map_or(0, |least| least.saturating_mul(2))));
            if aim < low {
                break;
            }
            let ceiling = (low as f64 * (aim as f64 / low as f64).powf(rng.f64().sqrt())) as u64;
            let from = if aim / 2 <= low { rng.u64(low..=aim) } else { ceiling.clamp(low, aim) };
            let has_roots = |&q: &u64| {
                let e = 1 + factors.iter().filter(|&&factor| factor == q).count() as u32;
                is_prime(q) && Roots::modulo_power(self.target.get(), q, e).is_some()
            };
            let Some(q) = (from..=high).chain((low..from).rev()).find(has_roots) else { break };
            factors.push(q);
            d *= q;
        }

        // A long d fills a piece alone, so its z must be chosen too: evenly, or evenly in its logarithm.
        let at_end = |end: &Position| (end.factors() == factors).then(|| end.z());
        let low = at_end(&within.start).unwrap_or(0);
        let span = at_end(&within.end).unwrap_or(self.region.zmax()).saturating_sub(low);
        let offset = match rng.u8(..4) {
            1.. if !self.is_long(d) => 0,
            1 => rng.u128(..=span) >> rng.u32(..=(span / u128::from(d)).max(1).ilog2()),
            _ => rng.u128(..=span),
        };
        Some(Position::new(factors, low + offset))
            .filter(|start| within.contains(start))
            .unwrap_or(within.start.clone())
    }
}
