//! The paper's Legendre tables: a solution makes Δ = 3D·(4(k − z³) − D³) a square modulo every prime.

/// The sieves may use this many primes from 5, which reach 101. The filter for solutions has the last sixteen.
pub const SIEVE_PRIMES: usize = 24;
const LARGEST_PRIME: u64 = 181;

/// The table for one prime.
pub struct Legendre {
    pub q: u16,
    /// For each D mod q, the possible z mod q as bits.
    allowed: Box<[[u64; 4]; 256]>,
}

pub fn tables(k: u64) -> Vec<Legendre> {
    (5..=LARGEST_PRIME)
        .filter(|&q| cubes_numbers::modular::is_prime(q))
        .map(|q| Legendre::new(k, q as u32))
        .collect()
}

impl Legendre {
    fn new(k: u64, q: u32) -> Self {
        let k = (k % u64::from(q)) as u32;
        let mut is_square = vec![false; q as usize];
        (0..q).for_each(|v| is_square[(v * v % q) as usize] = true);
        let rests: Vec<u32> = (0..q).map(|z| 4 * (k + q - z.pow(3) % q)).collect();
        let mut allowed = Box::new([[0; 4]; 256]);
        for (sum, row) in (0..q).zip(allowed.iter_mut()) {
            let minus_cube = q - sum.pow(3) % q;
            for (z, rest) in rests.iter().enumerate() {
                row[z / 64] |= u64::from(is_square[(3 * sum * (rest + minus_cube) % q) as usize]) << (z % 64);
            }
        }
        Self { q: q as u16, allowed }
    }

    /// Whether Δ is a square, or 0, for these residues of D and z.
    #[inline(always)]
    pub fn allows(&self, sum: u16, z: u16) -> bool {
        self.allowed[usize::from(sum as u8)][usize::from(z as u8 / 64)] >> (z % 64) & 1 == 1
    }
}
