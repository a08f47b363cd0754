//! Powers of one small base, modulo a block of primes at once.
//!
//! The exponent is read a few bits at a time. The powers of the base that those bits name are small enough to
//! be used as they are, so no prime needs a table of its own, and multiplying by one costs little.
//!
//! In Montgomery's arithmetic, that cheap multiplication also divides by a power of 2. To make up for it, the
//! running power carries a *surplus* of twos, which the squarings of one window multiply by just as much.

use crate::simd::PowerRing;
use cubes_numbers::modular::bit_length;

/// The steps for one base in one kind of ring.
pub struct Ladder<S, R: PowerRing<S>> {
    simd: S,
    base: u64,
    /// The bits in a window.
    width: u32,
    /// The running power is too large by 2^`surplus`.
    surplus: u32,
    /// The factor for each value of three bits, of which the lowest `width` count.
    factors: [u64; 8],
    packed_factors: R::Factors,
    /// The largest exponent that needs no step at all.
    largest_start: u64,
}

impl<S: Copy, R: PowerRing<S>> Ladder<S, R> {
    /// The primes in a block.
    pub const BLOCK: usize = R::CHAINS * R::WIDTH;

    /// Takes the widest window whose factors are small enough. One bit serves every base below 2^30.
    #[inline(always)]
    pub fn new(simd: S, base: u64) -> Self {
        let below = |bound: u64, exponent: u32, twos: u32| {
            base.checked_pow(exponent)
                .and_then(|power| power.checked_mul(1 << twos))
                .is_some_and(|n| n < bound)
        };
        // A window with the largest digit n turns a surplus t into (n + 1)·t − SHIFT + the twos in its factor.
        let digit =
            [7, 3, 1].into_iter().find(|&n| below(R::FACTORS_BELOW, n, R::SHIFT % n)).expect("a small base");
        let (surplus, twos) = (R::SHIFT / digit, R::SHIFT % digit);
        let factors = std::array::from_fn(|bits| base.pow(bits as u32 & digit) << twos);
        let largest_start = (1..32).take_while(|&n| below(R::SMALL_BELOW, n, surplus)).count() as u64;
        let (width, packed_factors) = (digit.count_ones(), R::factors(factors));
        Self { simd, base, width, surplus, factors, packed_factors, largest_start }
    }

    /// With y = base^exponent, writes x = y·base for each prime of a block, and x²·y.
    #[inline(always)]
    pub fn climb(&self, primes: &[u64], exponents: &[u64], results: [&mut [u64]; 2]) {
        // The length of an array cannot be an associated constant.
        match R::CHAINS {
            3 => self.climb_chains::<3>(primes, exponents, results),
            8 => self.climb_chains::<8>(primes, exponents, results),
            12 => self.climb_chains::<12>(primes, exponents, results),
            chains => unreachable!("no ring has {chains} chains"),
        }
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "several arrays share the chain's index")]
    fn climb_chains<const CHAINS: usize>(
        &self,
        primes: &[u64],
        exponents: &[u64],
        [guesses, errors]: [&mut [u64]; 2],
    ) {
        let exponents = &exponents[..Self::BLOCK];
        let own_bits = bit_length(exponents.iter().fold(0, |differing, e| differing | e ^ exponents[0]));
        let mut shift = own_bits.max(bit_length(exponents[0] >> 5)).next_multiple_of(self.width);
        // Whole windows can add up to 64 bits.
        while exponents[0].unbounded_shr(shift) > self.largest_start {
            shift += self.width;
        }
        let start = self.base.pow(exponents[0].unbounded_shr(shift) as u32) << self.surplus;
        let mut rings = [R::new(self.simd, primes); CHAINS];
        let mut powers = [rings[0].small(start); CHAINS];
        for chain in 1..CHAINS {
            rings[chain] = R::new(self.simd, &primes[chain * R::WIDTH..]);
            powers[chain] = rings[chain].small(start);
        }
        while shift > 0 {
            shift -= self.width;
            for _ in 0..self.width {
                for chain in 0..CHAINS {
                    powers[chain] = rings[chain].square(powers[chain]);
                }
            }
            if shift >= own_bits {
                let factor = self.factors[(exponents[0] >> shift) as usize % 8];
                for chain in 0..CHAINS {
                    powers[chain] = rings[chain].scale(powers[chain], factor);
                }
            } else {
                for chain in 0..CHAINS {
                    let exponents = &exponents[chain * R::WIDTH..];
                    powers[chain] =
                        rings[chain].scale_each(powers[chain], &self.packed_factors, exponents, shift);
                }
            }
        }
        let without_surplus = 1 << (R::SHIFT - self.surplus);
        for chain in 0..CHAINS {
            let (ring, at) = (&rings[chain], chain * R::WIDTH);
            let x = ring.scale(powers[chain], self.base * without_surplus);
            ring.lower(x, &mut guesses[at..]);
            let y = ring.scale(powers[chain], without_surplus);
            ring.lower(ring.mul(ring.square(x), y), &mut errors[at..]);
        }
    }
}
