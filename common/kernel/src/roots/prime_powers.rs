//! Cube roots of k modulo one prime power, the singular cases p = 3 and p | k included.

use super::{CubeRoots, Roots};
use crate::simd::Portable;
use cubes_numbers::is_ruled_out;
use cubes_numbers::modular::{inverse, mul_mod, pow_mod, split_off, sub_mod};
use smallvec::{SmallVec, smallvec};

/// The roots modulo p^e, or `None` if no solution can have p^e as its d's exact power of p.
pub fn roots_mod_power(k: u64, p: u64, e: u32) -> Option<Roots> {
    let modulus = p.pow(e);
    let (order, unit) = split_off(p, k);
    if is_ruled_out(k, p, e) {
        return None;
    }
    if e <= order {
        return Some(Roots { modulus, period: p.pow(e.div_ceil(3)), residues: smallvec![0] });
    }
    // Modulo a higher power, z³ has exactly k's power of p, which must then be a cube.
    if order % 3 != 0 {
        return None;
    }
    let scale = p.pow(order / 3);
    let residues: SmallVec<_> = roots_of_unit(unit, p, e - order).iter().map(|root| root * scale).collect();
    (!residues.is_empty()).then(|| Roots { modulus, period: scale * p.pow(e - order), residues })
}

impl Roots {
    /// From those modulo a prime that does not divide 3k, to those modulo a power of it.
    pub fn lifted(&self, k: u64, e: u32) -> Self {
        let modulus = self.modulus.pow(e);
        let residues = self.residues.iter().map(|&root| if e > 1 { lift(k, root, modulus) } else { root });
        Self { modulus, period: modulus, residues: residues.collect() }
    }
}

fn roots_of_unit(unit: u64, p: u64, e: u32) -> Vec<u64> {
    if p <= 3 {
        // Newton's method would divide by 3, so try each next digit.
        return (0..e).map(|known| p.pow(known)).fold(vec![0], |roots, step| {
            let lifts = roots.iter().flat_map(|root| (0..p).map(move |digit| root + digit * step));
            lifts.filter(|&lift| pow_mod(lift, 3, step * p) == unit % (step * p)).collect()
        });
    }
    let mut roots = Vec::new();
    CubeRoots::default().find(Portable, unit, &[p], &mut roots);
    roots.iter().map(|found| lift(unit, found.root, p.pow(e))).collect()
}

/// Hensel's lifting of a root modulo p to one modulo a power of p.
fn lift(unit: u64, mut root: u64, modulus: u64) -> u64 {
    while let excess @ 1.. = sub_mod(pow_mod(root, 3, modulus), unit % modulus, modulus) {
        let slope = mul_mod(3, mul_mod(root, root, modulus), modulus);
        root = sub_mod(root, mul_mod(excess, inverse(slope, modulus), modulus), modulus);
    }
    root
}
