//! The back end for every processor: plain arrays, which the compiler turns into SSE2 or NEON.

use super::{LANES, Montgomery, Reciprocal, Simd, Vector};

#[derive(Clone, Copy, Debug)]
pub struct Portable;

#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Array([u16; LANES]);

impl Simd for Portable {
    type Vector = Array;
    type AnyRing = Reciprocal;
    type OddRing = Montgomery;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(self, value: u16) -> Array {
        Array([value; LANES])
    }

    #[inline(always)]
    fn load(self, values: &[u16]) -> Array {
        Array(*values.first_chunk().expect("a whole vector"))
    }

    #[inline(always)]
    fn load_bytes(self, bytes: &[u8]) -> Array {
        Array(bytemuck::pod_read_unaligned(&bytes[..32]))
    }

    #[inline(always)]
    fn limb(self, values: &[u64], limb: usize) -> Array {
        let values: &[u64; LANES] = values.first_chunk().expect("a whole vector");
        Array(values.map(|value| (value >> (16 * limb)) as u16))
    }
}

macro_rules! lanewise {
    ($($name:ident: |$a:ident, $b:ident| $value:expr;)*) => {$(
        #[inline(always)]
        fn $name(mut self, other: Self) -> Self {
            for lane in 0..LANES {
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
        mul_high: |a, b| ((u32::from(a) * u32::from(b)) >> 16) as u16;
        min: |a, b| a.min(b);
        greater: |a, b| if a as i16 > b as i16 { u16::MAX } else { 0 };
        and: |a, b| a & b;
        or: |a, b| a | b;
        xor: |a, b| a ^ b;
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.to_words().iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    fn to_array(self) -> [u16; LANES] {
        self.0
    }
}
