//! What the back ends share in listing the multiples of large primes.

/// The integers from `start`, an even number below 2^63, for `length`, which is below 2^30.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub start: u64,
    pub length: u32,
}

impl Window {
    /// From here on quotients are below 2^45, so that doubles give them to well within 1.
    pub const LEAST_PRIME: u32 = 1 << 18;
    /// The most primes that a back end takes at once.
    pub const GROUP: usize = 16;

    /// The most odd multiples that any of these rising primes can have here.
    pub fn rounds(self, primes: &[u32]) -> usize {
        (self.length / 2).div_ceil(primes[0]) as usize
    }

    pub(super) fn check(self, primes: &[u32]) {
        assert!(self.start.is_multiple_of(2) && self.start < 1 << 63 && self.length < 1 << 30);
        assert!(primes[0] >= Self::LEAST_PRIME);
    }

    /// The start as the sum of a large part and a small one, both exact.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) fn start_in_doubles(self) -> [f64; 2] {
        [(self.start & !0xfff) as f64, (self.start & 0xfff) as f64]
    }
}

/// Small primes, each with its inverse modulo 2^32. A multiple times that inverse is its exact quotient, and
/// any other number gives something larger than every quotient.
#[cfg(target_arch = "x86_64")]
pub const WHEEL: [(u32, u32); 3] = [(3, 0xaaaa_aaab), (5, 0xcccc_cccd), (7, 0xb6db_6db7)];

/// The whole groups, and then the rest. That is filled up with its last prime, whose multiples come again.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn padded_groups<const N: usize>(primes: &[u32]) -> (&[[u32; N]], Option<[u32; N]>) {
    let (groups, rest) = primes.as_chunks();
    (groups, rest.last().map(|&last| std::array::from_fn(|at| rest.get(at).copied().unwrap_or(last))))
}
