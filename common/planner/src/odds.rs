//! Which sums D = x + y are likelier to give a solution.
//!
//! Modulo a small prime, compare the share of all solutions that have a given D with the share of all
//! progressions that do. The quotient is that residue's *weight*, and the weights of different primes multiply.

use crate::costs::Progressions;
use cubes_common::{Target, Weights};
use cubes_numbers::count_roots;
use std::ops::Range;

pub const SCORES: usize = Weights::HIGHEST_SCORE as usize + 1;

/// For each of [`Weights::PRIMES`] and each residue of D, its shares of the progressions and of the solutions.
pub struct Residues([Vec<[f64; 2]>; Weights::PRIMES.len()]);

/// What the scores of some weights hold.
pub struct Odds {
    /// The shares below each score: of the progressions with odd d, of those with even d, and of the solutions.
    below: Vec<[f64; 3]>,
    /// The shares of the progressions with odd and with even d.
    parities: [f64; 2],
}

/// What a range of scores holds.
#[derive(Clone, Copy)]
pub struct Shares {
    /// Of the progressions with odd d, and of those with even d.
    pub by_parity: [f64; 2],
    pub progressions: f64,
    pub solutions: f64,
}

impl Shares {
    pub const ALL: Self = Self { by_parity: [1.0; 2], progressions: 1.0, solutions: 1.0 };

    pub fn weight(self) -> f64 {
        self.solutions / self.progressions.max(f64::MIN_POSITIVE)
    }
}

impl Residues {
    pub fn new(target: Target, progressions: &Progressions) -> Self {
        Self(Weights::PRIMES.map(|q| {
            let (q, [odd, even]) = (u64::from(q), progressions.counts());
            let of_power = |e: u32| count_roots(target.size(), q, e) / q.pow(e) as f64;
            // For each progression whose d the prime does not divide, there are so many whose d it does.
            let divisible = if q == 2 { even / odd } else { (1..=10).map(of_power).sum() };
            let (solutions, all) = (solutions_by_sum(target, q), 1.0 + divisible);
            let share = |sum: usize| if sum == 0 { divisible / all } else { 1.0 / (all * (q - 1) as f64) };
            let total: f64 = solutions.iter().sum();
            solutions.iter().enumerate().map(|(sum, count)| [share(sum), count / total]).collect()
        }))
    }

    /// The weight of one D.
    pub fn weight(&self, sum: i64) -> f64 {
        let residues = self.0.iter().map(|residues| residues[sum.rem_euclid(residues.len() as i64) as usize]);
        residues.map(|[progressions, solutions]| solutions / progressions.max(f64::MIN_POSITIVE)).product()
    }
}

/// For each D mod q, the primitive solutions modulo q.
fn solutions_by_sum(target: Target, q: u64) -> Vec<f64> {
    let (k, mut cube_roots) = (target.get().rem_euclid(q as i64) as u64, vec![0.0; q as usize]);
    (0..q).for_each(|z| cube_roots[(z.pow(3) % q) as usize] += 1.0);
    let completions = |x: u64, y: u64| cube_roots[((k + 2 * q.pow(3) - x.pow(3) - y.pow(3)) % q) as usize];
    let of_sum = |sum: u64| {
        (0..q).map(|x| completions(x, (sum + q - x) % q)).sum::<f64>() - f64::from(k == 0 && sum == 0)
    };
    (0..q).map(of_sum).collect()
}

impl Odds {
    pub fn new(Residues(residues): &Residues, weights: &Weights) -> Self {
        let mut primes = residues.iter().zip(weights.points().map(|(_, points)| points));
        let (of_two, points) = primes.next().expect("the prime 2 comes first");
        let mut by_score = vec![[0.0; 3]; SCORES];
        for (parity, residue) in [(0, 1), (1, 0)] {
            by_score[usize::from(points[residue])][parity] += 1.0;
            by_score[usize::from(points[residue])][2] += of_two[residue][1];
        }
        for (residues, points) in primes {
            let before = std::mem::replace(&mut by_score, vec![[0.0; 3]; SCORES]);
            for (&[progressions, solutions], &points) in residues.iter().zip(points) {
                for (shares, [odd, even, found]) in by_score[points.into()..].iter_mut().zip(&before) {
                    *shares = [
                        shares[0] + odd * progressions,
                        shares[1] + even * progressions,
                        shares[2] + found * solutions,
                    ];
                }
            }
        }
        let mut below = vec![[0.0; 3]];
        by_score
            .iter()
            .enumerate()
            .for_each(|(at, own)| below.push(std::array::from_fn(|kind| below[at][kind] + own[kind])));
        Self { below, parities: [of_two[1][0], of_two[0][0]] }
    }

    pub fn of(&self, scores: Range<u8>) -> Shares {
        let [from, to] = [scores.start, scores.end].map(|score| self.below[usize::from(score)]);
        let [odd, even, solutions] = std::array::from_fn(|kind| to[kind] - from[kind]);
        Shares {
            by_parity: [odd, even],
            progressions: odd * self.parities[0] + even * self.parities[1],
            solutions,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Base, Levels};

    #[test]
    fn every_k_has_weights_whose_scores_follow_them() {
        let products = [7 * 13 * 19 * 31 * 37 * 6, 43 * 7 * 8, 7 * 7 * 7 * 2, 13 * 13 * 3];
        for target in (-100..400).chain(products).filter_map(|k| Target::new(k).ok()) {
            let residues = Residues::new(target, &Progressions::new(target.size()));
            let odds = Odds::new(&residues, Levels::new(target, Base::NONE).weights());
            let all = odds.of(0..SCORES as u8);
            assert!(
                (all.progressions - 1.0).abs() < 1e-9 && (all.solutions - 1.0).abs() < 1e-9,
                "k = {target}"
            );
            let middle = (0..).find(|&score| odds.of(0..score).progressions > 0.2).unwrap();
            assert!(odds.of(0..middle).weight() < 1.0, "k = {target}");
        }
    }

    #[test]
    fn half_of_the_sums_for_114_are_far_less_likely_and_even_ones_twice_as_likely() {
        let residues = Residues::new(Target::new(114).unwrap(), &Progressions::new(114));
        assert!((residues.weight(92) / residues.weight(1) - 2.0).abs() < 1e-9);
        let weights = Vec::from_iter((0..7).map(|step| residues.weight(1 + 26 * step)).filter(|&w| w > 0.0));
        assert_eq!(weights.iter().filter(|&&weight| weight < weights[0] / 3.0).count(), 3);
    }
}
