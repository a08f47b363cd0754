//! The short sieve's tables for each stride, made when they are first needed.

use super::locate::Scale;
use super::patterns::Patterns;
use super::rows::{AllRows, Fixed};
use super::small_wheel::{SMALL_WHEELS, SmallWheel};
use crate::sieve::fractions::Moduli;
use crate::sieve::moduli::MODULI;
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
    /// For each a mod c, its inverse.
    pub inverses: Vec<u16>,
    in_registers: OnceLock<(Scale, Patterns)>,
    in_rows: OnceLock<(Scale, Rows)>,
    small_wheels: [OnceLock<SmallWheel>; SMALL_WHEELS.len()],
}

pub struct Rows {
    /// For each modulus, and each residue of the signed fixed part.
    pub fixed: [Vec<Fixed>; NARROW],
    pub bytes: Box<AllRows>,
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
        self.by_stride[usize::from(stride)].get_or_init(|| Stride {
            inverses: (0..c).map(|a| partial_inverse(a, c) as u16).collect(),
            in_registers: OnceLock::new(),
            in_rows: OnceLock::new(),
            small_wheels: Default::default(),
        })
    }

    /// An offset in the patterns counts terms.
    pub fn patterns(&self, stride: u16) -> &(Scale, Patterns) {
        let c = u64::from(stride);
        self.stride(stride).in_registers.get_or_init(|| (Scale::new(c), Patterns::new(self.k, c)))
    }

    /// An offset in the rows counts bytes.
    pub fn rows(&self, stride: u16) -> &(Scale, Rows) {
        let c = u64::from(stride);
        self.stride(stride).in_rows.get_or_init(|| {
            let mut bytes: Box<AllRows> = bytemuck::zeroed_box();
            let fixed = std::array::from_fn(|at| Fixed::all(self.k, MODULI[at].into(), c, &mut bytes[at]));
            (Scale::new(8 * c), Rows { fixed, bytes })
        })
    }

    /// Number `index` of [`SMALL_WHEELS`].
    pub fn small_wheel(&self, stride: u16, index: usize) -> &SmallWheel {
        self.stride(stride).small_wheels[index]
            .get_or_init(|| SmallWheel::new(self.k, stride.into(), SMALL_WHEELS[index]))
    }
}
