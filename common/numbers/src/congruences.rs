//! What the equation asks of D and z modulo powers of 2 and 3, derived by trying every x and y.
//!
//! For k ≡ ±3 (mod 9) this yields the paper's sign rule and its lemma (i), and for k = 3 its congruence
//! modulo 162. For any other k it yields whatever holds.

/// The power of 3 modulo which x, y and z are tried. Their cubes are then known modulo 243.
pub const THREES: usize = 81;
const TWOS: usize = 32;

/// The ratio u = −z/D must be `residue` modulo `stride`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    pub stride: u16,
    pub residue: u16,
}

pub struct Congruences {
    k: u64,
    /// For each D mod 81, the possible z mod 81 as bits.
    allowed_z: [u128; THREES],
    /// The rule modulo a power of 3 that holds for the whole class of each D mod 81.
    three_rules: [Option<Rule>; THREES],
    /// Whether any D in the class of each D mod 32 allows a z.
    two_classes_live: [bool; TWOS],
    /// Lanes agree in their rule if they agree modulo this.
    pub class_modulus: i64,
}

impl Congruences {
    pub fn new(k: u64) -> Self {
        // Cassels showed by cubic reciprocity that k = 3 needs x ≡ y ≡ z (mod 9).
        let allowed_z = allowed_z::<THREES>(k, 243, |x, y, z| k != 3 || (x % 9 == y % 9 && y % 9 == z % 9));
        let three_class = if k == 3 { 27 } else { 3 };
        let three_rules = std::array::from_fn(|sum| three_rule(&allowed_z, sum, three_class));

        let allowed_even = self::allowed_z::<TWOS>(k, TWOS, |_, _, _| true);
        let live = |class: usize| -> [bool; TWOS] {
            std::array::from_fn(|sum| {
                (1..TWOS).step_by(class).any(|unit| allowed_even[sum * unit % TWOS] != 0)
            })
        };
        // Sorting lanes modulo 4 halves their width, so it is done only if it drops more.
        let two_class = if live(4) == live(2) { 2 } else { 4 };
        let class_modulus = (two_class * three_class) as i64;
        Self { k, allowed_z, three_rules, two_classes_live: live(two_class), class_modulus }
    }

    /// The rule for this D and for its products with lanes of class 1. `None` if none of them allows any z.
    #[inline]
    pub fn rule(&self, sum: i64) -> Option<Rule> {
        if !self.two_classes_live[sum.rem_euclid(TWOS as i64) as usize] {
            return None;
        }
        let Rule { stride, residue } = self.three_rules[sum.rem_euclid(THREES as i64) as usize]?;
        if sum % 2 == 0 {
            return Some(Rule { stride, residue });
        }
        // A number has the parity of its cube, so z ≡ k + D, and so is u when D is odd.
        let right_parity = u64::from(residue) % 2 != self.k % 2;
        Some(Rule { stride: 2 * stride, residue: if right_parity { residue } else { residue + stride } })
    }

    /// The least number that 18 and every stride divide. It is at most 162.
    pub fn stride_multiple(&self) -> u16 {
        2 * self.three_rules.iter().flatten().map(|rule| rule.stride).fold(9, u16::max)
    }

    /// Whether some x and y fit these residues modulo 81.
    pub fn allows(&self, sum: usize, z: usize) -> bool {
        self.allowed_z[sum] >> z & 1 == 1
    }
}

/// For each D mod N, the z mod N of the triples that add up to k modulo `cube_modulus` and that `fit`.
fn allowed_z<const N: usize>(
    k: u64,
    cube_modulus: usize,
    fit: impl Fn(usize, usize, usize) -> bool,
) -> [u128; N] {
    let mut allowed = [0; N];
    each_triple(k, N, cube_modulus, |x, y, z| allowed[(x + y) % N] |= u128::from(fit(x, y, z)) << z);
    allowed
}

/// Visits every x, y, z below `size` with x³ + y³ + z³ ≡ k modulo `cube_modulus`.
pub fn each_triple(k: u64, size: usize, cube_modulus: usize, mut visit: impl FnMut(usize, usize, usize)) {
    let mut cube_roots = vec![Vec::new(); cube_modulus];
    (0..size).for_each(|z| cube_roots[z.pow(3) % cube_modulus].push(z));
    for x in 0..size {
        for y in 0..size {
            let rest = (k as i64 - (x.pow(3) + y.pow(3)) as i64).rem_euclid(cube_modulus as i64);
            cube_roots[rest as usize].iter().for_each(|&z| visit(x, y, z));
        }
    }
}

/// The strongest single congruence on u that holds for every D ≡ `sum` (mod `class`).
fn three_rule(allowed_z: &[u128; THREES], sum: usize, class: usize) -> Option<Rule> {
    let is_possible = |u: &usize| {
        let mut members = (sum % class..THREES).step_by(class);
        members.any(|sum| allowed_z[sum] >> ((THREES - u) * sum % THREES) & 1 == 1)
    };
    if sum.is_multiple_of(3) {
        // The ratio means nothing modulo 3 here, and the cube root already fixes z modulo 3.
        return Some(Rule { stride: 1, residue: 0 });
    }
    let ratios: Vec<usize> = (0..THREES).filter(is_possible).collect();
    let first = *ratios.first()?;
    let stride =
        [81, 27, 9, 3, 1].into_iter().find(|stride| ratios.iter().all(|u| (u - first) % stride == 0))?;
    Some(Rule { stride: stride as u16, residue: (first % stride) as u16 })
}
