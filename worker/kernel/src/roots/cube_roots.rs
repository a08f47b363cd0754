//! Cube roots of k modulo a batch of primes.
//!
//! Write p − 1 = 3^s·m with 3 ∤ m, and take e with 3e ≡ 1 (mod m). Then x = k^e has x³ = k·t, where the
//! *error* t has order dividing 3^s. So one power settles most primes: for s = 0, x is the only root, and
//! otherwise k is a cube exactly if t^(3^(s−1)) = 1. The primes that remain, one in six, need the error of
//! a number that is not a cube. It generates the group in which t lies, so it can cancel t (Tonelli and
//! Shanks), and it gives the cube root of unity that leads to the other two roots.

use super::powers::{Power, Powers};
use crate::modular::{is_prime, mul_mod, sub_mod};
use crate::simd::{Montgomery, Simd};

/// A prime, and one cube root of k modulo it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct PrimeRoot {
    pub p: u64,
    pub root: u64,
}

/// Scratch memory for finding roots.
#[derive(Default)]
pub struct CubeRoots {
    powers: Powers,
    primes: Vec<u64>,
    /// For each prime, its count of roots, and then its first slot in the output.
    slots: Vec<u32>,
    /// The primes with three roots that still lack a generator: each one's slot in the output, and its error.
    pending: Vec<(usize, u64)>,
}

impl CubeRoots {
    /// Replaces `roots` with those of the rising `primes`, in order. Primes that divide 6k are passed over.
    pub fn find<S: Simd>(&mut self, simd: S, k: u64, primes: &[u64], roots: &mut Vec<PrimeRoot>) {
        let Self { powers, primes: tried, slots, pending } = self;
        let (small, large) = primes.split_at(primes.partition_point(|&p| p <= k.max(3)));
        tried.clear();
        tried.extend(small.iter().filter(|&&p| p > 3 && !(k as u32).is_multiple_of(p as u32)));
        tried.extend_from_slice(large);
        powers.raise(simd, k, tried);

        // The loops have no branch on whether k is a cube, which no predictor could guess.
        slots.resize(tried.len(), 0);
        powers.iter().for_each(|power| slots[power.index] = count_roots(power));
        let total = slots.iter_mut().fold(0, |total, slot| total + std::mem::replace(slot, total)) as usize;
        roots.resize(total + 1, PrimeRoot::default());
        slots.push(total as u32);
        pending.resize(tried.len(), (0, 0));
        let mut waiting = 0;
        powers.iter().for_each(|Power { index, p, guess, error, .. }| {
            let (slot, count) = (slots[index] as usize, slots[index + 1] - slots[index]);
            roots[std::hint::select_unpredictable(count == 0, total, slot)] = PrimeRoot { p, root: guess };
            pending[waiting] = (slot, error);
            waiting += usize::from(count == 3);
        });
        roots.truncate(total);
        pending.truncate(waiting);

        // Each base serves two primes in three, and the least base that is not a cube is below p.
        for base in (2..).filter(|&base| is_prime(base)) {
            if pending.is_empty() {
                break;
            }
            tried.clear();
            tried.extend(pending.iter().map(|&(slot, _)| roots[slot].p));
            powers.raise(simd, base, tried);
            let (earlier, mut kept) = (pending.len(), pending.len());
            pending.resize(2 * earlier, (0, 0));
            powers.iter().for_each(|Power { index, threes, error: generator, .. }| {
                let (slot, error) = pending[index];
                pending[kept] = (slot, error);
                kept += usize::from(!complete(&mut roots[slot..slot + 3], threes, error, generator));
            });
            pending.truncate(kept);
            pending.drain(..earlier);
        }
    }
}

#[inline(always)]
fn count_roots(Power { p, threes, error, .. }: Power) -> u32 {
    match threes {
        0 => 1,
        1 => 3 * u32::from(error == 1),
        _ => {
            // An element and its products carry a factor 2^-64 for each multiplication, and so does 1 here.
            let ring = Montgomery::of(p);
            let (t, one) = (1..threes).fold((error, 1), |(t, one), _| (ring.cube(t), ring.cube(one)));
            3 * u32::from(t == one)
        }
    }
}

/// Turns the guess in `roots[0]` into all three roots, unless `generator` has order below 3^s.
#[inline(always)]
fn complete(roots: &mut [PrimeRoot], s: u32, error: u64, generator: u64) -> bool {
    let PrimeRoot { p, root: guess } = roots[0];
    let (x, unity) = if s == 1 { (guess, generator) } else { cancel_error(p, s, guess, error, generator) };
    let second = mul_mod(x, unity, p);
    let third = sub_mod(sub_mod(0, x, p), second, p);
    // Without a root of unity the guess is unchanged, so writing it back does no harm.
    roots.copy_from_slice(&[x, second, third].map(|root| PrimeRoot { p, root }));
    unity != 1
}

/// A true root and a primitive cube root of unity. Or the guess and 1, if `generator` has order below 3^s.
fn cancel_error(p: u64, s: u32, mut x: u64, error: u64, generator: u64) -> (u64, u64) {
    let ring = Montgomery::of(p);
    let generator = ring.enter(generator);
    let of_order = |i: u32| (i..s).fold(generator, |g, _| ring.cube(g));
    let unity = ring.product(of_order(1), 1);
    if unity != 1 && error != 1 {
        let (one, mut t) = (of_order(0), ring.enter(error));
        // If t has order 3^i, one or two factors of order 3^i bring its order down.
        while t != one {
            let i = std::iter::successors(Some(t), |&t| Some(ring.cube(t))).take_while(|&t| t != one).count();
            let factor = of_order(i as u32 + 1);
            (x, t) = (ring.product(x, factor), ring.product(t, ring.cube(factor)));
        }
    }
    (x, unity)
}
