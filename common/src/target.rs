//! The number k that is to be written as a sum of three cubes.

use crate::number::{self, NumberError};
use std::{fmt, str::FromStr};

/// A value of k for which there is something to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target(i64);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum TargetError {
    #[error(transparent)]
    Number(#[from] NumberError),
    #[error("|k| must be at most 10^9")]
    TooLarge,
    #[error("k = 0 has only the trivial solutions (t, -t, 0), by Fermat's last theorem for cubes")]
    Zero,
    #[error("k = {0} is ±4 mod 9, and no sum of three cubes is, since every cube is 0 or ±1 mod 9")]
    Impossible(i64),
}

impl Target {
    /// The k below 1000 with no known solution.
    pub const OPEN: [Self; 7] = [Self(114), Self(390), Self(627), Self(633), Self(732), Self(921), Self(975)];

    pub fn new(k: i128) -> Result<Self, TargetError> {
        match k {
            _ if k.unsigned_abs() > 1_000_000_000 => Err(TargetError::TooLarge),
            0 => Err(TargetError::Zero),
            _ if matches!(k.rem_euclid(9), 4 | 5) => Err(TargetError::Impossible(k as i64)),
            _ => Ok(Self(k as i64)),
        }
    }

    /// Some k as the words of a command.
    pub fn words(targets: &[Self]) -> String {
        Vec::from_iter(targets.iter().map(Self::to_string)).join(" ")
    }

    pub fn get(self) -> i64 {
        self.0
    }

    /// |k|. The solutions for −k are those for k with every sign changed.
    pub fn size(self) -> u64 {
        self.0.unsigned_abs()
    }

    /// The c with k = c³, if there is one. Then (t, −t, c) is a solution for every t.
    pub fn cube_root(self) -> Option<i64> {
        let c = (self.0 as f64).cbrt().round() as i64;
        (c * c * c == self.0).then_some(c)
    }

    /// Whether k is cubefree and ±3 mod 9, as in the papers.
    pub fn is_classical(self) -> bool {
        let k = self.size();
        matches!(k % 9, 3 | 6)
            && (2..).map(|n| n * n * n).take_while(|&c| c <= k).all(|c| !k.is_multiple_of(c))
    }
}

impl FromStr for Target {
    type Err = TargetError;

    fn from_str(text: &str) -> Result<Self, TargetError> {
        Self::new(number::parse_signed(text)?)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}
