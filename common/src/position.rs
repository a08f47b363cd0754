//! The one ordered space in which units, checkpoints and coverage are all intervals.
//!
//! A candidate (d, z) lies at the list of d's prime factors, largest first, followed by |z|. Lists are in
//! dictionary order, and a list comes before its extensions:
//!
//! ```text
//! 1 < 2 < 2*2 < 2*2*2 < … < 3 < 3@1000 < 3*2 < 3*2*2 < … < 3*3 < … < 5 < …
//! ```
//!
//! The order is mathematics alone. It owes nothing to how the kernel batches its work, so intervals
//! searched by different versions of the kernel still tile.

use std::{fmt, str::FromStr};

/// A cut in the space. Its factors need not be prime.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    factors: Vec<u64>,
    z: u128,
}

/// The positions from `start` up to, but not including, `end`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interval {
    pub start: Position,
    pub end: Position,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a position: expected factors in falling order and an optional |z|, such as 1009*13@5000")]
pub struct PositionError;

impl Position {
    /// One more than the number of factors of any d.
    const MAX_FACTORS: usize = 64;

    /// The position of (d, z), where d is the product of `factors`, largest first.
    pub fn new(factors: Vec<u64>, z: u128) -> Self {
        debug_assert!(factors.is_sorted_by(|a, b| a >= b) && !factors.contains(&1));
        Self { factors, z }
    }

    /// Where the d whose largest prime factor is at least `p` begin.
    pub fn at_prime(p: u64) -> Self {
        Self { factors: if p > 1 { vec![p] } else { vec![] }, z: 0 }
    }

    pub fn factors(&self) -> &[u64] {
        &self.factors
    }

    pub fn z(&self) -> u128 {
        self.z
    }

    /// The first factor, or 1.
    pub fn p(&self) -> u64 {
        self.factors.first().copied().unwrap_or(1)
    }

    /// The least n such that [`Position::at_prime`] of n is not before this position.
    pub fn next_p(&self) -> u64 {
        self.p() + u64::from(self.factors.len() > 1 || self.z > 0)
    }
}

impl Interval {
    pub fn is_empty(&self) -> bool {
        self.start >= self.end
    }

    pub fn contains(&self, position: &Position) -> bool {
        (&self.start..&self.end).contains(&position)
    }

    /// The values of p, up to `d_limit`, that begin in the interval.
    pub fn prime_range(&self, d_limit: u64) -> std::ops::Range<u64> {
        self.start.next_p()..self.end.next_p().min(d_limit + 1)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.p())?;
        self.factors.iter().skip(1).try_for_each(|factor| write!(f, "*{factor}"))?;
        if self.z > 0 { write!(f, "@{}", self.z) } else { Ok(()) }
    }
}

impl FromStr for Position {
    type Err = PositionError;

    fn from_str(text: &str) -> Result<Self, PositionError> {
        let (product, z) = text.split_once('@').unwrap_or((text, "0"));
        let z: u128 = z.parse().map_err(|_| PositionError)?;
        let factors: Vec<u64> = match product {
            "1" => vec![],
            _ => (product.splitn(Self::MAX_FACTORS, '*').map(str::parse).collect::<Result<_, _>>())
                .map_err(|_| PositionError)?,
        };
        let valid = z <= 1 << 95
            && factors.is_sorted_by(|a, b| a >= b)
            && factors.iter().all(|factor| (2..=1 << 63).contains(factor));
        if valid { Ok(Self { factors, z }) } else { Err(PositionError) }
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "[{}, {})", self.start, self.end)
    }
}
