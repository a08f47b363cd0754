//! What makes a pair (D, z) a witness, in the order of `docs/method.md`.

use crate::Reference;
use crate::numbers::{SMALL_PRIMES, order};
use crate::roots::power_counts;
use cubes_common::Witness;
use rug::Integer;
use rug::ops::Pow;

impl Reference {
    /// The least |z| that the paper's sieve answers for.
    pub(crate) fn least_sieved(&self) -> u128 {
        u128::from(self.target.size().isqrt().max(12)) + 1
    }

    pub(crate) fn is_long(&self, d: u64) -> bool {
        u128::from(d) << 20 <= self.region.zmax()
    }

    /// The last prime modulo which a witness must look like a solution.
    pub(crate) fn last_prime(&self, d: u64) -> u64 {
        if self.is_long(d) { 101 } else { 73 }
    }

    /// The thinning draws one lot for each stretch of 2 to this power of values of |z|.
    pub(crate) fn stretch_bits(&self, d: u64) -> u32 {
        d.ilog2() + if self.is_long(d) { 20 } else { 10 }
    }

    /// The thinning. Takes d ≤ `height` ≤ zmax.
    pub(crate) fn is_kept(&self, d: u64, height: u128) -> bool {
        let halvings = ((3 * height.ilog2() - d.ilog2()) / 2).saturating_sub(self.region.zmax().ilog2() + 1);
        let stretch = (height >> self.stretch_bits(d)) as u64;
        stretch.wrapping_add(d).wrapping_mul(0x9e37_79b9_7f4a_7c15).leading_zeros() >= halvings.min(12)
    }

    /// Every condition but the thinning, and that the region wants the pair, which needs the factors of d.
    pub(crate) fn looks_like_solution(&self, Witness { sum, z }: Witness) -> bool {
        let (k, d, height) = (self.target.get(), sum.unsigned_abs(), z.unsigned_abs());
        let is_placed = (1..=self.region.d_limit()).contains(&d)
            && (self.least_sieved()..=self.region.zmax()).contains(&height)
            && 20 * height >= 77 * u128::from(d)
            && (sum > 0) != (z > 0);
        let counts = |&(q, _): &(u64, u32)| !d.is_multiple_of(q) || power_counts(k, q, order(q, d));
        if !(is_placed && self.powers_of_k.iter().all(counts)) {
            return false;
        }
        // For a solution, the quotient is (x − y)².
        let numerator = (k - Integer::from(z).pow(3)) * 4u32 - Integer::from(sum).pow(3);
        let (quotient, remainder) = numerator.div_rem(Integer::from(sum) * 3u32);
        let is_square_mod = |modulus: u64| {
            let residue = u64::from(quotient.mod_u(modulus as u32));
            (0..=modulus / 2).any(|v| v * v % modulus == residue)
        };
        let primes = SMALL_PRIMES[2..].iter().copied().filter(|&q| q <= self.last_prime(d));
        (k - Integer::from(z).pow(3)).is_divisible(&sum.into())
            && remainder == 0
            && [128, 81].into_iter().chain(primes).all(is_square_mod)
            && !quotient.is_perfect_square()
            && self.obeys_reciprocity(sum, z)
    }
}
