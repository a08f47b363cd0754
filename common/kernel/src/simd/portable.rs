//! The back end for every processor: plain arrays, which the compiler turns into SSE2 or NEON.

use super::rings::{Barrett, Montgomery};
use super::{NARROW, Routine, Simd, SmallTable, Vector, Width, Window};

#[derive(Clone, Copy, Debug)]
pub struct Portable;

#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Array([u16; NARROW]);

impl Width for Portable {
    const LANES: usize = NARROW;
    type Vector = Array;

    #[inline(always)]
    fn splat(self, value: u16) -> Array {
        Array([value; NARROW])
    }

    #[inline(always)]
    fn load_bytes(self, bytes: &[u8]) -> Array {
        Array(bytemuck::pod_read_unaligned(&bytes[..32]))
    }
}

impl Simd for Portable {
    const REGISTER_TERMS: u64 = 0;
    type Narrow = Self;
    type AnyRing = Barrett;
    type WideRing = Montgomery;
    type OddRing = Montgomery;
    type LargeOddRing = Montgomery;

    #[inline(always)]
    fn run<T: Routine, R>(self, _: T, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn narrow(self) -> Self {
        self
    }

    #[inline(always)]
    fn limbs(self, values: &[u64]) -> [Array; 4] {
        let values: &[u64; NARROW] = values.first_chunk().expect("a whole vector");
        let mut limbs = [self.splat(0); 4];
        for (limb, vector) in limbs.iter_mut().enumerate() {
            *vector = Array(values.map(|value| (value >> (16 * limb)) as u16));
        }
        limbs
    }

    #[inline(always)]
    fn look_up<const N: usize>(self, table: &SmallTable<N>, size: u16, indices: Array) -> Array {
        Array(
            indices
                .and(self.splat(size.next_power_of_two() - 1))
                .0
                .map(|index| table.entries[usize::from(index)]),
        )
    }

    #[inline(always)]
    fn funnel(self, high: Array, low: Array, shifts: Array) -> Array {
        let powers = Array(shifts.0.map(|shift| 1 << (shift % 16)));
        high.mul_low(powers).or(low.mul_high(powers))
    }

    #[inline(always)]
    fn list_occupied(self, vector: Array, first: u16, list: &mut [u16]) -> usize {
        let (list, mut length) = (&mut list[..NARROW], 0);
        for (lane, value) in (first..).zip(vector.0) {
            list[length % NARROW] = lane;
            length += usize::from(value != 0);
        }
        length
    }

    fn multiples(self, primes: &[u32], window: Window, offsets: &mut [u32]) -> usize {
        /// For each n mod 210, the distance to the least m ≥ n that is coprime to 210.
        const TO_COPRIME: [u8; 256] = {
            let (mut distances, mut n) = ([0; 256], 254);
            while n < 255 {
                let coprime = n % 2 != 0 && n % 3 != 0 && n % 5 != 0 && n % 7 != 0;
                distances[n] = if coprime { 0 } else { distances[n + 1] + 1 };
                n = n.wrapping_sub(1);
            }
            distances
        };
        window.check(primes);
        let mut count = 0;
        for q in primes.iter().map(|&q| u64::from(q)) {
            let nearest = (window.start as i64 as f64 / q as f64 + 0.5) as i64 as u64;
            let least = nearest + u64::from(nearest * q < window.start);
            let mut phase = (least % 210) as u8;
            let mut offset = (least + u64::from(TO_COPRIME[usize::from(phase)])) * q - window.start;
            phase += TO_COPRIME[usize::from(phase)];
            while offset < u64::from(window.length) {
                (offsets[count], count) = (offset as u32, count + 1);
                let step = 1 + TO_COPRIME[usize::from(phase + 1)];
                (offset, phase) = (offset + u64::from(step) * q, if phase == 209 { 1 } else { phase + step });
            }
        }
        count
    }
}

macro_rules! lanewise {
    ($($name:ident: |$a:ident, $b:ident| $value:expr;)*) => {$(
        #[inline(always)]
        fn $name(mut self, other: Self) -> Self {
            for lane in 0..NARROW {
                let ($a, $b) = (self.0[lane], other.0[lane]);
                self.0[lane] = $value;
            }
            self
        }
    )*};
}

impl Vector for Array {
    lanewise! {
        add: |a, b| a.wrapping_add(b);
        sub: |a, b| a.wrapping_sub(b);
        mul_low: |a, b| a.wrapping_mul(b);
        min: |a, b| a.min(b);
        greater: |a, b| if a as i16 > b as i16 { u16::MAX } else { 0 };
        and: |a, b| a & b;
        or: |a, b| a | b;
        xor: |a, b| a ^ b;
    }

    #[cfg(not(target_arch = "x86_64"))]
    lanewise! {
        mul_high: |a, b| ((u32::from(a) * u32::from(b)) >> 16) as u16;
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn mul_high(self, other: Self) -> Self {
        Self(super::sse2::mul_high(self.0, other.0))
    }

    #[inline(always)]
    fn shift_down(self, bits: u32) -> Self {
        Self(self.0.map(|lane| lane >> bits))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        bytemuck::cast::<_, [u64; 4]>(self.0).iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    fn store(self, values: &mut [u16]) {
        values[..NARROW].copy_from_slice(&self.0);
    }
}
