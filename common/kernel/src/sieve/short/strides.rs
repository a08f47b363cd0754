//! The short sieve's tables for each stride, made when they are first needed.

use super::rows::{AllRows, Rows};
use super::small_wheel::{SMALL_WHEELS, SmallWheel};
use crate::sieve::fractions::{Factor, Moduli};
use crate::sieve::lanes::MODULI;
use crate::simd::NARROW;
use cubes_numbers::modular::partial_inverse;
use std::sync::OnceLock;

const LARGEST_STRIDE: usize = 162;

pub struct Strides {
    k: u64,
    pub moduli: Moduli<4>,
    by_stride: Vec<OnceLock<Stride>>,
}

pub struct Stride {
    pub rows: [Rows; NARROW],
    pub bytes: Box<AllRows>,
    /// For each a mod c, the factor −1/a modulo c, limb by limb.
    pub minus_inverses: Vec<[Factor; 4]>,
    small_wheels: [OnceLock<SmallWheel>; SMALL_WHEELS.len()],
}

impl Strides {
    pub fn new(k: u64) -> Self {
        Self {
            k,
            moduli: Moduli::new(MODULI, [1; NARROW]),
            by_stride: (0..=LARGEST_STRIDE).map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn stride(&self, stride: u16) -> &Stride {
        let c = u64::from(stride);
        self.by_stride[usize::from(stride)].get_or_init(|| {
            let mut bytes: Box<AllRows> = bytemuck::zeroed_box();
            Stride {
                rows: std::array::from_fn(|at| Rows::new(self.k, MODULI[at].into(), c, &mut bytes[at])),
                bytes,
                minus_inverses: (0..c)
                    .map(|a| Factor::for_limbs(c - partial_inverse(a, c), stride))
                    .collect(),
                small_wheels: Default::default(),
            }
        })
    }

    /// Number `index` of [`SMALL_WHEELS`].
    pub fn small_wheel(&self, stride: u16, index: usize) -> &SmallWheel {
        self.stride(stride).small_wheels[index]
            .get_or_init(|| SmallWheel::new(self.k, stride.into(), SMALL_WHEELS[index]))
    }
}
