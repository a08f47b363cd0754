//! The score of a sum D = x + y: a whole number that is higher where a solution is likelier.

use super::TableError;
use std::{fmt, str::FromStr};

/// For each of a few small primes q, the points that each residue of D earns. The score is their sum.
///
/// As text, each prime has one digit in base 36 for each residue from 0, with hyphens between the primes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Weights([Vec<u8>; Self::PRIMES.len()]);

impl Weights {
    /// Modulo an odd prime that is not 1 mod 3, all D are alike. Further primes would gain about what it
    /// costs the kernel to tell their classes apart.
    pub const PRIMES: [u8; 3] = [2, 7, 13];
    /// A score depends only on D modulo this.
    pub const PERIOD: i64 = 2 * 7 * 13;
    /// What a point is meant to be worth. No result depends on it.
    pub const POINTS_PER_DOUBLING: f32 = 8.0;
    const MOST_POINTS: u8 = 35;
    pub const HIGHEST_SCORE: u8 = 3 * Self::MOST_POINTS;

    /// Residues with the same cube must have the same points, as they have the same chance.
    pub fn new(points: [Vec<u8>; Self::PRIMES.len()]) -> Result<Self, TableError> {
        for (q, points) in Self::PRIMES.map(usize::from).into_iter().zip(&points) {
            let agree = |a: usize| (0..a).all(|b| a.pow(3) % q != b.pow(3) % q || points[a] == points[b]);
            if points.len() != q || !(0..q).all(|a| points[a] <= Self::MOST_POINTS && agree(a)) {
                return Err(TableError("its weights need a digit for each residue, alike where cubes are"));
            }
        }
        Ok(Self(points))
    }

    /// Each prime, with its points.
    pub fn points(&self) -> impl Iterator<Item = (u8, &[u8])> {
        Self::PRIMES.into_iter().zip(self.0.iter().map(Vec::as_slice))
    }

    pub fn score(&self, sum: i64) -> u8 {
        self.points().map(|(q, points)| points[sum.rem_euclid(q.into()) as usize]).sum()
    }
}

impl fmt::Display for Weights {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let digits =
            |points: &Vec<u8>| String::from_iter(points.iter().flat_map(|&n| char::from_digit(n.into(), 36)));
        f.write_str(&self.0.each_ref().map(digits).join("-"))
    }
}

impl FromStr for Weights {
    type Err = TableError;

    fn from_str(text: &str) -> Result<Self, TableError> {
        let points = |digits: &str| digits.chars().map(|digit| Some(digit.to_digit(36)? as u8)).collect();
        let all: Option<Vec<Vec<u8>>> = text.split('-').map(points).collect();
        let all = all.and_then(|all| all.try_into().ok());
        Self::new(all.ok_or(TableError("it must start with three groups of digits in base 36"))?)
    }
}
