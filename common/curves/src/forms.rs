//! Lists the cubic forms F = a·p³ + 3b·p²q + 3c·pq² + e·q³ of one discriminant δ ≠ 0, up to a change of basis.
//!
//! F has the Hessian H = (b² − ac)·p² + (bc − ae)·pq + (c² − be)·q², and δ is the discriminant of H. With
//! h = b² − ac and g = a²e − 3abc + 2b³, the identity g² = 4h³ + δa² holds.
//!
//! Over ℂ, F = L³ + M³ for linear forms L and M, of determinant m say. Then H = −m²·LM and δ = m⁶. The
//! definite form |L|² + |M|² has determinant |m|², so by Hermite's bound it is at most 2|m|/√3 at some primitive
//! vector. Take that as the first of the basis: then 27a⁴ ≤ 64|δ| and 3h² ≤ |δ|.
//!
//! So we seek the (a, h) in that box that make 4h³ + δa² a square. There are about |δ|^¾ of them, and a sieve
//! tries 64 to a word. No class group is needed, which would bring in the GRH.

use crate::limits::{Deadline, Unsettled};
use rug::Integer;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// Together they pass about one h in 50,000, so that the exact test costs less than another modulus would.
const MODULI: [usize; 13] = [64, 63, 65, 11, 17, 19, 23, 29, 31, 37, 41, 43, 47];
/// Words sieved at a time. With a row for each modulus, they stay in the first-level cache.
const BLOCK: usize = 128;

/// For each modulus m and each t < m, a row whose bit h says whether 4h³ + t is a square modulo m. A row
/// repeats after m words, and goes on for a block more, so that a block is one slice.
static ROWS: LazyLock<[Vec<Vec<u64>>; MODULI.len()]> = LazyLock::new(|| {
    MODULI.map(|m| {
        let squares = (0..m).fold(0u128, |squares, g| squares | 1 << (g * g % m));
        let row = |t: usize| {
            let bits = Vec::from_iter((0..m).map(|h| (squares >> ((4 * h.pow(3) + t) % m)) as u64 & 1));
            let word = |at: usize| (0..64).fold(0, |word, bit| word | bits[(64 * at + bit) % m] << bit);
            Vec::from_iter((0..m).map(word)).into_iter().cycle().take(m + BLOCK).collect()
        };
        (0..m).map(row).collect()
    })
});

/// The coefficients a, b, c and e.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form(pub [i128; 4]);

impl Form {
    pub fn at(&self, [p, q]: &[Integer; 2]) -> Integer {
        let [a, b, c, e] = self.0;
        ((p.clone() * a + q.clone() * (3 * b)) * p + q.clone() * q * (3 * c)) * p + q.clone() * q * q * e
    }

    pub fn hessian_at(&self, [p, q]: &[Integer; 2]) -> Integer {
        let [a, b, c, e] = self.0;
        (p.clone() * (b * b - a * c) + q.clone() * (b * c - a * e)) * p + q.clone() * q * (c * c - b * e)
    }
}

/// At least one form from each class that has no rational root, and perhaps some that have one.
pub fn of_discriminant(delta: i128, deadline: &Deadline) -> Result<Vec<Form>, Unsettled> {
    let (largest_a, largest_h) = ((64 * delta.abs() / 27).isqrt().isqrt(), (delta.abs() / 3).isqrt());
    let mut forms = Vec::new();
    // Changes of sign make a and g positive or zero, and a = 0 is a rational root.
    for a in 1..=largest_a {
        deadline.check()?;
        let offset = delta * a * a;
        // Below this, 4h³ + offset is negative. The root is off by far less than the 1 that is taken away.
        let least_h = ((-offset as f64 / 4.0).cbrt().floor() as i128 - 1).max(-largest_h);
        for (h, g) in squares(offset, least_h as i64..=largest_h as i64) {
            // The change p → p + q adds a to b, and keeps a, h and g.
            for b in (0..a).filter(|b| (b * b - h) % a == 0) {
                let c = (b * b - h) / a;
                let multiple = g + 3 * a * b * c - 2 * b.pow(3);
                if multiple % (a * a) == 0 {
                    forms.push(Form([a, b, c, multiple / (a * a)]));
                }
            }
        }
    }
    Ok(forms)
}

/// The (h, g) with g² = 4h³ + `offset` and g ≥ 0. The sieve drops an h only if that is no square modulo m.
fn squares(offset: i128, range: RangeInclusive<i64>) -> Vec<(i128, i128)> {
    let rows = Vec::from_iter(ROWS.iter().map(|rows| &rows[offset.rem_euclid(rows.len() as i128) as usize]));
    let (mut found, end) = (Vec::new(), range.end().div_euclid(64) + 1);
    for start in (range.start().div_euclid(64)..end).step_by(BLOCK) {
        let block = &mut [u64::MAX; BLOCK][..BLOCK.min((end - start) as usize)];
        for (row, m) in rows.iter().zip(MODULI) {
            let row = &row[start.rem_euclid(m as i64) as usize..];
            block.iter_mut().zip(row).for_each(|(word, allowed)| *word &= allowed);
        }
        for (at, &(mut word)) in block.iter().enumerate() {
            while word != 0 {
                let h = 64 * (start + at as i64) + i64::from(word.trailing_zeros());
                let square = 4 * i128::from(h).pow(3) + offset;
                let root = square.checked_isqrt().filter(|g| g * g == square && range.contains(&h));
                found.extend(root.map(|g| (h.into(), g)));
                word &= word - 1;
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::AtomicBool;
    use std::time::Duration;

    fn discriminant(Form([a, b, c, e]): Form) -> i128 {
        (b * c - a * e).pow(2) - 4 * (b * b - a * c) * (c * c - b * e)
    }

    fn at(Form([a, b, c, e]): Form, [p, q]: [i128; 2]) -> i128 {
        a * p.pow(3) + 3 * b * p * p * q + 3 * c * p * q * q + e * q.pow(3)
    }

    #[test]
    fn the_sieve_drops_no_square() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in [10, 1000, 100_000, 10_000_000_000].repeat(40) {
            let (h, g) = (random.i64(-size..size), i128::from(random.i64(0..size)));
            let offset = g * g - 4 * i128::from(h).pow(3);
            let range =
                h - random.i64(0..20_000) * random.i64(0..2)..=h + random.i64(0..20_000) * random.i64(0..2);
            let naive = Vec::from_iter(range.clone().map(i128::from).filter_map(|h| {
                let square = 4 * h.pow(3) + offset;
                square.checked_isqrt().filter(|g| g * g == square).map(|g| (h, g))
            }));
            assert!(naive.contains(&(h.into(), g)));
            assert_eq!(squares(offset, range), naive);
        }
    }

    #[test]
    fn every_small_form_is_equivalent_to_a_listed_one() {
        let stop = AtomicBool::new(false);
        let deadline = Deadline::after(Duration::from_secs(3600), &stop);
        let vectors = Vec::from_iter((-40..=40).flat_map(|p| (-40..=40).map(move |q| [p, q])));
        let (mut random, mut signs) = (fastrand::Rng::with_seed(2), [0; 2]);
        for _ in 0..1500 {
            let form = Form([(); 4].map(|()| random.i128(-12..=12)));
            let delta = discriminant(form);
            // The denominator of a rational root divides a, and its numerator e.
            if vectors.iter().any(|&vector| vector != [0, 0] && at(form, vector) == 0) {
                continue;
            }
            let listed = of_discriminant(delta, &deadline).unwrap();
            assert!(listed.iter().all(|&other| discriminant(other) == delta), "{form:?}");
            // A cubic form is fixed by its values at four vectors, here u, v, u + v and u − v.
            let is_equivalent = |&Form([a, b, c, e]): &Form| {
                let with_value = |n: i128| vectors.iter().filter(move |&&vector| at(form, vector) == n);
                with_value(a).any(|&[p, q]| {
                    with_value(e).any(|&[r, s]| {
                        (p * s - q * r).abs() == 1
                            && at(form, [p + r, q + s]) == a + 3 * b + 3 * c + e
                            && at(form, [p - r, q - s]) == a - 3 * b + 3 * c - e
                    })
                })
            };
            assert!(listed.iter().any(is_equivalent), "{form:?} is not among {listed:?}");
            signs[usize::from(delta > 0)] += 1;
        }
        assert!(signs.iter().all(|&count| count > 100), "{signs:?}");
    }
}
