//! Cube roots of k modulo a batch of primes.
//!
//! Write p − 1 = 3^s·m with 3 ∤ m, and take e with 3e ≡ 1 (mod m). Then x = k^e has x³ = k·t, where the
//! *error* t has order dividing 3^s. So one power settles most primes: for s = 0, x is the only root, and
//! otherwise k is a cube exactly if t^(3^(s−1)) = 1. The primes that remain, one in six, need the error of
//! a number that is not a cube. It generates the group in which t lies, so it can cancel t (Tonelli and
//! Shanks), and it gives the cube root of unity that leads to the other two roots.

use crate::modular::{bit_length, split_off, sub_mod};
use crate::simd::{Montgomery, Ring, Simd};

/// A prime, and one cube root of k modulo it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct PrimeRoot {
    pub p: u64,
    pub root: u64,
}

/// Scratch memory for finding roots.
#[derive(Default)]
pub struct CubeRoots {
    of_k: Powers,
    of_other: Powers,
    is_cube: Vec<bool>,
    /// The primes with three roots that still lack a generator: each one's index, and its slot in the output.
    pending: Vec<(usize, usize)>,
}

/// For a list of primes: s, e − 1, and the x and t of one base.
#[derive(Default)]
struct Powers {
    primes: Vec<u64>,
    threes: Vec<u32>,
    exponents: Vec<u64>,
    guesses: Vec<u64>,
    errors: Vec<u64>,
}

/// Independent chains of multiplications, enough to hide their latency.
const CHAINS: usize = 16;

impl CubeRoots {
    /// Replaces `roots` with those of the rising `primes`, in order. Primes that divide 6k are passed over.
    pub fn find<S: Simd>(&mut self, simd: S, k: u64, primes: &[u64], roots: &mut Vec<PrimeRoot>) {
        let Self { of_k, of_other, is_cube, pending } = self;
        let (small, large) = primes.split_at(primes.partition_point(|&p| p <= k.max(3)));
        of_k.set_primes(
            small.iter().copied().filter(|&p| p > 3 && !(k as u32).is_multiple_of(p as u32)),
            large,
        );
        of_k.raise(simd, k);

        let count = of_k.threes.len();
        roots.resize(3 * count, PrimeRoot::default());
        pending.resize(count, (0, 0));
        // The loops have no branch on a residue class, which no predictor could guess.
        let mut deep = 0;
        for (index, &s) in of_k.threes.iter().enumerate() {
            pending[deep].0 = index;
            deep += usize::from(s >= 2);
        }
        is_cube.clear();
        is_cube.extend(of_k.errors[..count].iter().map(|&t| t == 1));
        for &(index, _) in &pending[..deep] {
            let ring = Montgomery::of(of_k.primes[index]);
            let t = (1..of_k.threes[index]).fold(ring.enter(of_k.errors[index]), |t, _| ring.cube(t));
            is_cube[index] = ring.product(t, 1) == 1;
        }
        let (mut slot, mut waiting) = (0, 0);
        for (index, (&is_cube, &s)) in is_cube.iter().zip(&of_k.threes).enumerate() {
            roots[slot] = PrimeRoot { p: of_k.primes[index], root: of_k.guesses[index] };
            pending[waiting] = (index, slot);
            waiting += usize::from(is_cube & (s > 0));
            slot += usize::from(is_cube) * (1 + 2 * usize::from(s > 0));
        }
        roots.truncate(slot);
        pending.truncate(waiting);

        // Each base serves two primes in three, and the least base that is not a cube is below p.
        for base in (2..).filter(|&base| crate::modular::is_prime(base)) {
            if pending.is_empty() {
                break;
            }
            of_other.set_primes(pending.iter().map(|&(index, _)| of_k.primes[index]), &[]);
            of_other.raise(simd, base);
            let mut generators = of_other.errors.iter();
            pending.retain(|&(index, slot)| {
                let generator = *generators.next().expect("one for each prime");
                !complete(&mut roots[slot..slot + 3], of_k.threes[index], of_k.errors[index], generator)
            });
        }
    }
}

/// Turns the guess in `roots[0]` into all three roots, unless `generator` has order below 3^s.
fn complete(roots: &mut [PrimeRoot], s: u32, error: u64, generator: u64) -> bool {
    let PrimeRoot { p, root: mut x } = roots[0];
    let ring = Montgomery::of(p);
    let generator = ring.enter(generator);
    let of_order = |i: u32| (i..s).fold(generator, |g, _| ring.cube(g));
    let unity = of_order(1);
    if ring.product(unity, 1) == 1 {
        return false;
    }
    if error != 1 {
        let (one, mut t) = (ring.cube(unity), ring.enter(error));
        // If t has order 3^i, one or two factors of order 3^i bring its order down.
        while t != one {
            let i = std::iter::successors(Some(t), |&t| Some(ring.cube(t))).take_while(|&t| t != one).count();
            let factor = of_order(i as u32 + 1);
            (x, t) = (ring.product(x, factor), ring.product(t, ring.cube(factor)));
        }
    }
    let second = ring.product(x, unity);
    let third = sub_mod(sub_mod(0, x, p), second, p);
    roots.copy_from_slice(&[x, second, third].map(|root| PrimeRoot { p, root }));
    true
}

impl Powers {
    fn set_primes(&mut self, primes: impl Iterator<Item = u64>, more: &[u64]) {
        self.primes.clear();
        self.primes.extend(primes);
        self.primes.extend_from_slice(more);
        self.threes.resize(self.primes.len(), 0);
        self.exponents.resize(self.primes.len(), 0);
        for ((&p, s), exponent) in self.primes.iter().zip(&mut self.threes).zip(&mut self.exponents) {
            // The first threes come off without a branch, since whether they divide is a coin toss.
            let (mut m, mut first_threes) = (p - 1, 0);
            for _ in 0..4 {
                // Multiplying by 1/3 mod 2^64 gives the quotient if there is one, and else something larger.
                let third = m.wrapping_mul(0xaaaa_aaaa_aaaa_aaab);
                first_threes += u32::from(third <= u64::MAX / 3);
                m = std::hint::select_unpredictable(third <= u64::MAX / 3, third, m);
            }
            let (more_threes, m) = split_off(3, m);
            *s = first_threes + more_threes;
            *exponent = ((m << (m % 3 % 2)) + 1) / 3 - 1;
        }
    }

    /// Finds x and t for `base`, in the fastest ring that is exact for these primes.
    fn raise<S: Simd>(&mut self, simd: S, base: u64) {
        let (Some(least), Some(greatest)) = (self.primes.first(), self.primes.last()) else { return };
        if S::AnyRing::WIDTH > 1 && S::AnyRing::MODULI.contains(greatest) {
            self.raise_in::<S, S::AnyRing>(simd, base);
        } else if S::OddRing::MODULI.contains(least) && S::OddRing::MODULI.contains(greatest) {
            self.raise_in::<S, S::OddRing>(simd, base);
        } else {
            self.raise_in::<S, Montgomery>(simd, base);
        }
    }

    fn raise_in<S: Simd, R: Ring<S>>(&mut self, simd: S, base: u64) {
        let block = CHAINS * R::WIDTH;
        let padded = self.primes.len().next_multiple_of(block);
        self.primes.resize(padded, self.primes[0]);
        for values in [&mut self.exponents, &mut self.guesses, &mut self.errors] {
            values.resize(padded, 0);
        }
        simd.run(
            #[inline(always)]
            || {
                for at in (0..padded).step_by(block) {
                    self.raise_block::<S, R>(simd, base, at);
                }
            },
        );
    }

    /// Raises to the power e − 1, three bits at a time. With that y, x = y·k and t = x²·y.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "several arrays share the chain's index")]
    fn raise_block<S: Simd, R: Ring<S>>(&mut self, simd: S, base: u64, at: usize) {
        let block = at..at + CHAINS * R::WIDTH;
        let (primes, exponents) = (&self.primes[block.clone()], &self.exponents[block]);
        let mut rings = [R::new(simd, primes); CHAINS];
        let mut tables = [[rings[0].small(1); 8]; CHAINS];
        for chain in 0..CHAINS {
            rings[chain] = R::new(simd, &primes[chain * R::WIDTH..]);
            tables[chain][0] = rings[chain].small(1);
            tables[chain][1] = rings[chain].small(base);
        }
        for power in 2..8 {
            for chain in 0..CHAINS {
                tables[chain][power] =
                    rings[chain].mul(tables[chain][power / 2], tables[chain][power.div_ceil(2)]);
            }
        }
        let mut shift = (bit_length(exponents.iter().fold(1, |all, e| all | e)) - 1) / 3 * 3;
        let mut powers = [tables[0][0]; CHAINS];
        for chain in 0..CHAINS {
            powers[chain] = rings[chain].select(&tables[chain], &exponents[chain * R::WIDTH..], shift);
        }
        while shift > 0 {
            shift -= 3;
            for _ in 0..3 {
                for chain in 0..CHAINS {
                    powers[chain] = rings[chain].square(powers[chain]);
                }
            }
            for chain in 0..CHAINS {
                let factor = rings[chain].select(&tables[chain], &exponents[chain * R::WIDTH..], shift);
                powers[chain] = rings[chain].mul(powers[chain], factor);
            }
        }
        for chain in 0..CHAINS {
            let (ring, y) = (rings[chain], powers[chain]);
            let x = ring.mul(y, tables[chain][1]);
            ring.lower(x, &mut self.guesses[at + chain * R::WIDTH..]);
            ring.lower(ring.mul(ring.square(x), y), &mut self.errors[at + chain * R::WIDTH..]);
        }
    }
}
