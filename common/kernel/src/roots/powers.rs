//! The one power from which `cube_roots` learns everything, for a batch of primes at once.
//!
//! With p − 1 = 3^s·m, the exponent e is (m + 1)/3 or (2m + 1)/3. So neighbouring primes that agree modulo a
//! power of 3 have exponents with the same leading bits. Sorted that way, lanes share most of their steps.

use super::ladder::Ladder;
use crate::simd::{Montgomery, PowerRing, Ring, Simd, stage};
use cubes_numbers::modular::split_off;
use std::ops::Range;

/// Primes with s below this have a class for each s and m mod 3. The few others share the last class.
const DEPTH: u32 = 5;
const CLASSES: usize = 2 * DEPTH as usize + 1;
const CLASS_MODULUS: u64 = 3u64.pow(DEPTH);

/// The class of each residue of p.
const CLASS_OF: [u8; CLASS_MODULUS as usize] = {
    let (mut classes, mut p) = ([CLASSES as u8 - 1; _], 2);
    while p < classes.len() {
        let (mut s, mut m) = (0, p - 1);
        while m % 3 == 0 {
            (s, m) = (s + 1, m / 3);
        }
        classes[p] = 2 * s + (m % 3) as u8 - 1;
        p += 1;
    }
    classes
};

/// The result for one prime.
#[derive(Clone, Copy)]
pub struct Power {
    /// Its place in the list that was given.
    pub index: usize,
    pub p: u64,
    /// s.
    pub threes: u32,
    /// x = base^e.
    pub guess: u64,
    /// t = x³/base.
    pub error: u64,
}

/// Scratch memory, with the primes in order of class.
#[derive(Default)]
pub struct Powers {
    /// In the order given.
    classes: Vec<u8>,
    /// Room for every index in each class.
    by_class: Vec<u32>,
    indices: Vec<u32>,
    primes: Vec<u64>,
    threes: Vec<u32>,
    /// e − 1.
    exponents: Vec<u64>,
    guesses: Vec<u64>,
    errors: Vec<u64>,
}

impl Powers {
    /// Finds x and t for each prime, in the fastest ring that is exact from the first of `sizes` to the second.
    /// None may divide 6·`base`.
    pub fn raise<S: Simd>(&mut self, simd: S, base: u64, primes: &[u64], sizes: [u64; 2]) {
        simd.run(
            stage::Roots,
            #[inline(always)]
            || {
                self.sort(primes);
                if primes.len() <= Ladder::<S, Montgomery>::BLOCK {
                    self.raise_in::<S, Montgomery>(simd, base);
                } else if S::AnyRing::MODULI.contains(&sizes[1]) {
                    self.raise_in::<S, S::AnyRing>(simd, base);
                } else if sizes.iter().all(|p| S::WideRing::MODULI.contains(p)) {
                    self.raise_in::<S, S::WideRing>(simd, base);
                } else if sizes.iter().all(|p| S::OddRing::MODULI.contains(p)) {
                    self.raise_in::<S, S::OddRing>(simd, base);
                } else if sizes.iter().all(|p| S::LargeOddRing::MODULI.contains(p)) {
                    self.raise_in::<S, S::LargeOddRing>(simd, base);
                } else {
                    self.raise_in::<S, Montgomery>(simd, base);
                }
            },
        );
    }

    /// The results for s = 0, and the others in nearly rising order of s.
    #[inline(always)]
    pub fn results(&self) -> [impl Iterator<Item = Power>; 2] {
        let (split, end) = (self.threes.partition_point(|&s| s == 0), self.indices.len());
        [self.results_in(0..split), self.results_in(split..end)]
    }

    #[inline(always)]
    fn results_in(&self, range: Range<usize>) -> impl Iterator<Item = Power> {
        let (indices, threes) = (&self.indices[range.clone()], &self.threes[range.clone()]);
        let [primes, guesses, errors] =
            [&self.primes, &self.guesses, &self.errors].map(|all| &all[range.clone()]);
        (0..indices.len()).map(move |at| Power {
            index: indices[at] as usize,
            p: primes[at],
            threes: threes[at],
            guess: guesses[at],
            error: errors[at],
        })
    }

    #[inline(always)]
    fn sort(&mut self, primes: &[u64]) {
        const INVERSE_OF_3: u64 = 0xaaaa_aaaa_aaaa_aaab;
        let Self { classes, by_class, indices, primes: sorted, threes, exponents, .. } = self;
        by_class.resize(by_class.len().max(CLASSES * primes.len()), 0);
        let starts: [usize; CLASSES] = std::array::from_fn(|class| class * primes.len());
        let (mut ends, by_class) = (starts, &mut by_class[..]);
        classes.clear();
        classes.extend(primes.iter().map(|p| CLASS_OF[(p % CLASS_MODULUS) as usize]));
        for (index, &class) in (0..).zip(&*classes) {
            let end = &mut ends[usize::from(class)];
            (by_class[*end], *end) = (index, *end + 1);
        }
        indices.clear();
        sorted.clear();
        threes.clear();
        exponents.clear();
        for class in 0..CLASSES {
            let (members, start) = (&by_class[starts[class]..ends[class]], sorted.len());
            sorted.extend(members.iter().map(|&index| primes[index as usize]));
            indices.extend_from_slice(members);
            let (s, doubling) = (class as u32 / 2, 1 - class % 2);
            if s < DEPTH {
                // These divisions are exact, so they can be multiplications modulo 2^64.
                let factor = INVERSE_OF_3.wrapping_pow(s + 1) << doubling;
                exponents.extend(
                    sorted[start..]
                        .iter()
                        .map(|p| (p - 1).wrapping_mul(factor).wrapping_add(INVERSE_OF_3 - 1)),
                );
                threes.resize(sorted.len(), s);
                continue;
            }
            for (s, m) in sorted[start..].iter().map(|p| split_off(3, p - 1)) {
                threes.push(s);
                exponents.push(((m << (m % 3 % 2)) + 1) / 3 - 1);
            }
        }
    }

    #[inline(always)]
    fn raise_in<S: Simd, R: PowerRing<S>>(&mut self, simd: S, base: u64) {
        let (Some(&p), Some(&exponent)) = (self.primes.last(), self.exponents.last()) else { return };
        let (ladder, block) = (Ladder::<S, R>::new(simd, base), Ladder::<S, R>::BLOCK);
        let padded = self.primes.len().next_multiple_of(block);
        self.primes.resize(padded, p);
        self.exponents.resize(padded, exponent);
        self.guesses.resize(padded, 0);
        self.errors.resize(padded, 0);
        for at in (0..padded).step_by(block) {
            let (guesses, errors) = (&mut self.guesses[at..], &mut self.errors[at..]);
            simd.run(
                stage::Powers,
                #[inline(always)]
                || ladder.climb(&self.primes[at..], &self.exponents[at..], [guesses, errors]),
            );
        }
    }
}
