//! Cube roots of k modulo a batch of primes.
//!
//! Write p − 1 = 3^s·m with 3 ∤ m, and take e with 3e ≡ 1 (mod m). Then x = k^e has x³ = k·t, where the
//! *error* t has order dividing 3^s. So one power settles most primes: for s = 0, x is the only root, and
//! otherwise k is a cube exactly if t^(3^(s−1)) = 1. The primes that remain, one in six, need the error of
//! a number that is not a cube. It generates the group in which t lies, so it can cancel t (Tonelli and
//! Shanks), and it gives the cube root of unity that leads to the other two roots.

use super::Lane;
use super::powers::{Power, Powers};
use crate::simd::{Montgomery, Simd, stage};
use cubes_numbers::modular::{is_prime, mul_mod, sub_mod};
use std::hint::select_unpredictable;

/// Scratch memory for finding roots.
#[derive(Default)]
pub struct CubeRoots {
    powers: Powers,
    primes: Vec<u64>,
    /// For each prime, its count of roots, and then its first slot in the output.
    slots: Vec<u32>,
    /// The primes with three roots that still lack a generator: each one's slot in the output, and its error.
    pending: Vec<(usize, u64)>,
    /// The same, one base earlier.
    tried: Vec<(usize, u64)>,
}

impl CubeRoots {
    /// Replaces `roots` with those of the rising `primes`, in order. Primes that divide 6k are passed over.
    pub fn find<S: Simd>(&mut self, simd: S, k: u64, primes: &[u64], roots: &mut Vec<Lane>) {
        let (small, large) = primes.split_at(primes.partition_point(|&p| p <= k.max(3)));
        self.primes.clear();
        self.primes.extend(small.iter().filter(|&&p| p > 3 && !(k as u32).is_multiple_of(p as u32)));
        self.primes.extend_from_slice(large);
        let sizes = [self.primes.first(), self.primes.last()].map(|p| p.copied().unwrap_or(0));
        self.powers.raise(simd, k, &self.primes, sizes);
        simd.run(
            stage::Roots,
            #[inline(always)]
            || self.lay_out(roots),
        );

        // Each base serves two primes in three, and the least base that is not a cube is below p.
        for base in (2..).filter(|&base| is_prime(base)) {
            if self.pending.is_empty() {
                break;
            }
            self.primes.clear();
            self.primes.extend(self.pending.iter().map(|&(slot, _)| roots[slot].modulus));
            self.powers.raise(simd, base, &self.primes, sizes);
            simd.run(
                stage::Roots,
                #[inline(always)]
                || self.complete_pending(roots),
            );
        }
    }

    /// Gives each prime a slot for each root, with its guess in the first.
    ///
    /// No branch depends on whether k is a cube, which no predictor could guess.
    #[inline(always)]
    fn lay_out(&mut self, roots: &mut Vec<Lane>) {
        let Self { powers, primes, slots, pending, .. } = self;
        slots.clear();
        slots.resize(primes.len() + 1, 1);
        let ([_, with_errors], slots) = (powers.results(), &mut slots[..]);
        for power in with_errors {
            slots[power.index] = 3 * u32::from(is_cube(power));
        }
        // The extra slot at the end takes the guesses that are no roots.
        let spare =
            slots.iter_mut().fold(0, |total, slot| total + std::mem::replace(slot, total)) as usize - 1;
        roots.resize(spare + 1, Lane::default());
        pending.resize(primes.len(), (0, 0));
        let ([exact, with_errors], out, queue) = (powers.results(), &mut roots[..], &mut pending[..]);
        for Power { index, p, guess, error, .. } in exact {
            // A wrong power would lose solutions without a sign. Here, for half of all primes, it shows.
            assert!(error == 1, "a wrong cube root modulo {p}");
            out[slots[index] as usize] = Lane { modulus: p, root: guess };
        }
        let mut waiting = 0;
        for Power { index, p, guess, error, .. } in with_errors {
            let (slot, has_roots) = (slots[index] as usize, slots[index + 1] > slots[index]);
            out[select_unpredictable(has_roots, slot, spare)] = Lane { modulus: p, root: guess };
            queue[waiting] = (slot, error);
            waiting += usize::from(has_roots);
        }
        roots.truncate(spare);
        pending.truncate(waiting);
    }

    /// Takes the errors of the last powers as generators, and keeps the primes for which they were none.
    #[inline(always)]
    fn complete_pending(&mut self, roots: &mut [Lane]) {
        std::mem::swap(&mut self.pending, &mut self.tried);
        self.pending.resize(self.tried.len(), (0, 0));
        let ([_, powers], tried, queue) = (self.powers.results(), &self.tried[..], &mut self.pending[..]);
        let mut waiting = 0;
        for Power { index, threes, error: generator, .. } in powers {
            let (slot, error) = tried[index];
            queue[waiting] = (slot, error);
            waiting += usize::from(!complete(&mut roots[slot..slot + 3], threes, error, generator));
        }
        self.pending.truncate(waiting);
    }
}

#[inline(always)]
fn is_cube(Power { p, threes, error, .. }: Power) -> bool {
    if threes == 1 {
        return error == 1;
    }
    // An element and its products carry a factor 2^-64 for each multiplication, and so does 1 here.
    let ring = Montgomery::of(p);
    let (u, one) = (ring.cube_repeatedly(error, threes - 2), ring.cube_repeatedly(1, threes - 2));
    // u³ − 1 = (u − 1)·(u·(u + 1) + 1).
    (u == one) | (ring.product(u, u + one) == ring.product(one, p - one))
}

/// Turns the guess in `roots[0]` into all three roots, unless `generator` has order below 3^s.
#[inline(always)]
fn complete(roots: &mut [Lane], s: u32, error: u64, generator: u64) -> bool {
    let Lane { modulus: p, root: guess } = roots[0];
    let (x, second) = match s {
        1 => (guess, mul_mod(guess, generator, p)),
        _ => cancel_error(p, s, guess, error, generator),
    };
    let (third, served) = (sub_mod(sub_mod(0, x, p), second, p), second != x);
    let first = select_unpredictable(served, x, guess);
    roots.copy_from_slice(&[first, second, third].map(|root| Lane { modulus: p, root }));
    served
}

/// Two different roots. Or some number twice, if `generator` has order below 3^s.
#[inline(always)]
fn cancel_error(p: u64, s: u32, mut x: u64, error: u64, generator: u64) -> (u64, u64) {
    let ring = Montgomery::of(p);
    let (mut g, mut t) = (ring.enter(generator), ring.enter(error));
    let unity = ring.cube_repeatedly(g, s - 1);
    let other_unity = ring.product(unity, unity);
    for i in (1..s).rev() {
        // g has order 3^(i+1), and that of t divides 3^i. With one or two factors g³, it divides 3^(i−1).
        let top = ring.cube_repeatedly(t, i - 1);
        let factor = select_unpredictable(top == unity, ring.product(g, g), g);
        let needed = (top == unity) | (top == other_unity);
        x = select_unpredictable(needed, ring.product(x, factor), x);
        if i > 1 {
            t = select_unpredictable(needed, ring.product(t, ring.cube(factor)), t);
            g = ring.cube(g);
        }
    }
    (x, ring.product(x, unity))
}
