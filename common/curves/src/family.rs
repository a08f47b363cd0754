//! The one curve with infinitely many points: k = 2c³ and x + y = 2c.
//!
//! There x = c + w and y = c − w, with 6c·w² = −z³. Let (m, n) be the solution of 6c·n² = m³ with the least
//! n > 0. Comparing the powers of each prime shows that every point is z = −m·t², w = n·t³ for an integer t.

use cubes_common::Target;

/// The solutions (c + n·t³, c − n·t³, −m·t²) of k = 2c³.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Family {
    c: i64,
    m: i64,
    n: i64,
}

impl Family {
    pub fn of(k: Target) -> Option<Self> {
        let c = Target::new((k.get() / 2).into()).ok()?.cube_root().filter(|_| k.get() % 2 == 0)?;
        // m = 6c, n = 6|c| is a solution, so the search ends.
        (1..).map(|size| size * c.signum()).find_map(|m| {
            let n = (m.pow(3) / (6 * c)).isqrt();
            (6 * c * n * n == m.pow(3)).then_some(Self { c, m, n })
        })
    }

    /// |x + y|.
    pub fn d(&self) -> u32 {
        2 * self.c.unsigned_abs() as u32
    }

    /// x, y and z as polynomials in t, such as `1 + 6*t^3`.
    pub fn polynomials(&self) -> [String; 3] {
        let Self { c, m, n } = self;
        [format!("{c} + {n}*t^3"), format!("{c} - {n}*t^3"), format!("{}*t^2", -m)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_family_is_every_point_of_its_curve() {
        for c in (-40..=40).filter(|&c| c != 0).chain([216, 793]) {
            let Family { m, n, .. } = Family::of(Target::new((2 * c * c * c).into()).unwrap()).unwrap();
            let is_point =
                |z: &i64| (-z.pow(3) / (6 * c)).checked_isqrt().is_some_and(|w| 6 * c * w * w == -z.pow(3));
            let mut members = Vec::from_iter((0..200).map(|t| -m * t * t).filter(|z| z.abs() <= 20_000));
            members.sort();
            assert_eq!(Vec::from_iter((-20_000..=20_000).filter(is_point)), members, "c = {c}");
            assert_eq!((c + n).pow(3) + (c - n).pow(3) - m.pow(3), 2 * c * c * c);
        }
        assert!([1, 3, 6, 8, 17, -1, -3].iter().all(|&k| Family::of(Target::new(k).unwrap()).is_none()));
    }
}
