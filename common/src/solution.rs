//! Solutions, and the exact test that is the only way to make one.

use crate::{Target, limits};
use rug::ops::Pow;
use rug::{Complete, Integer};
use std::{cmp::Ordering, fmt};

/// Integers with x³ + y³ + z³ = k and |x| ≥ |y| ≥ |z|.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Solution {
    k: Target,
    cubed: [Integer; 3],
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum SolutionError {
    #[error("x, y and z must be decimal integers of at most {} digits", limits::COORDINATE_DIGITS)]
    Malformed,
    #[error("the cubes add up to {sum}, not {k}")]
    False { k: Target, sum: Integer },
}

impl Solution {
    /// Checks three integers, given in any order.
    pub fn new(k: Target, mut cubed: [Integer; 3]) -> Result<Self, SolutionError> {
        let sum = Self::sum_of_cubes(&cubed);
        if sum != k.get() {
            return Err(SolutionError::False { k, sum });
        }
        cubed.sort_by(|a, b| b.cmp_abs(a).then(b.cmp(a)));
        Ok(Self { k, cubed })
    }

    /// Checks three decimal strings.
    pub fn parse(k: Target, texts: [&str; 3]) -> Result<Self, SolutionError> {
        let [x, y, z] = texts.map(|text| {
            let digits = text.strip_prefix('-').unwrap_or(text);
            let plain =
                digits.len() <= limits::COORDINATE_DIGITS && digits.bytes().all(|b| b.is_ascii_digit());
            plain.then(|| text.parse().ok()).flatten().ok_or(SolutionError::Malformed)
        });
        Self::new(k, [x?, y?, z?])
    }

    pub fn sum_of_cubes(cubed: &[Integer; 3]) -> Integer {
        cubed.iter().map(|n| n.pow(3).complete()).sum()
    }

    /// The exact square test: the solution with x + y = `sum` in which `z` is least in size, if any.
    ///
    /// With v = x − y, the equation reads 4(k − z³) − sum³ = 3·sum·v². A triple is returned for one
    /// (sum, z) only, so no search meets it twice. The family (t, −t, ∛k) is never returned.
    pub fn from_sum(k: Target, sum: i64, z: i128) -> Option<Self> {
        let multiple = (k.get() - Integer::from(z).pow(3)) * 4u32 - Integer::from(sum).pow(3);
        let divisor = Integer::from(sum) * 3u32;
        if sum == 0 || !multiple.is_divisible(&divisor) {
            return None;
        }
        let square = multiple.div_exact(&divisor);
        square.is_perfect_square().then(|| Self::from_difference(k, sum, &square.sqrt(), z))?
    }

    /// The same, once x − y is known.
    pub fn from_difference(k: Target, sum: i64, difference: &Integer, z: i128) -> Option<Self> {
        let x = (difference + sum).complete() / 2u32;
        let y = (sum - &x).complete();
        let solution = Self::new(k, [x, y, z.into()]).ok()?;
        (*solution.z() == z && !solution.is_trivial()).then_some(solution)
    }

    /// The solution for −k.
    pub fn mirrored(&self) -> Self {
        let k = Target::new((-self.k.get()).into()).expect("the mirror of a target is one");
        Self::new(k, self.cubed.clone().map(|n| -n)).expect("cubes are odd")
    }

    pub fn k(&self) -> Target {
        self.k
    }

    pub fn x(&self) -> &Integer {
        &self.cubed[0]
    }

    pub fn y(&self) -> &Integer {
        &self.cubed[1]
    }

    pub fn z(&self) -> &Integer {
        &self.cubed[2]
    }

    /// x, y and z in decimal.
    pub fn to_strings(&self) -> [String; 3] {
        self.cubed.each_ref().map(Integer::to_string)
    }

    /// |x + y|.
    pub fn d(&self) -> Integer {
        (self.x() + self.y()).complete().abs()
    }

    /// Whether x, y and z have no common factor.
    pub fn is_primitive(&self) -> bool {
        self.x().clone().gcd(self.y()).gcd(self.z()) == 1
    }

    /// Whether two of the cubes cancel.
    pub fn is_trivial(&self) -> bool {
        (self.x() + self.y()).complete() == 0 || (self.y() + self.z()).complete() == 0
    }
}

/// Smallest |z| first.
impl Ord for Solution {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_size = self.z().cmp_abs(other.z()).then_with(|| self.x().cmp_abs(other.x()));
        by_size.then_with(|| self.cubed.cmp(&other.cubed))
    }
}

impl PartialOrd for Solution {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// `30 = 2220422932³ + (−2218888517)³ + (−283059965)³`
impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [x, y, z] =
            self.cubed.each_ref().map(|n| if *n < 0 { format!("(−{})", *n.as_abs()) } else { n.to_string() });
        write!(f, "{} = {x}³ + {y}³ + {z}³", self.k.to_string().replace('-', "−"))
    }
}
