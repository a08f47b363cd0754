//! How many cube roots k has modulo a prime power, without finding them.

use crate::modular::{pow_mod, split_off};

/// Whether no solution can have p^e as its d's exact power of p, whatever roots there are.
pub fn is_ruled_out(k: u64, p: u64, e: u32) -> bool {
    let order = split_off(p, k).0;
    match p {
        // If k ≡ ±3 (mod 9), then x ≡ y ≡ ±1 (mod 3), so 3 ∤ x + y.
        3 => order == 1,
        // The paper's lemma (iv). Here p | z, so k − z³ has k's power of p. And p ∤ x, or else p³ | k. So
        // p does not divide x² − xy + y², and the whole power lies in d.
        _ => matches!(order, 1 | 2) && e != order,
    }
}

/// The roots modulo p^e, as a weight. It is 0 if that power [is ruled out](is_ruled_out).
pub fn count_roots(k: u64, p: u64, e: u32) -> f64 {
    let ((order, unit), size) = (split_off(p, k), p as f64);
    let of_unit = || match p {
        3 if e == order + 1 => 1,
        3 => 3 * usize::from(matches!(unit % 9, 1 | 8)),
        _ => roots_mod_prime(unit, p),
    };
    match order {
        _ if is_ruled_out(k, p, e) => 0.0,
        _ if e <= order => size.powi((e - e.div_ceil(3)) as i32),
        _ if order % 3 != 0 => 0.0,
        _ => size.powi((2 * order / 3) as i32) * of_unit() as f64,
    }
}

/// The roots modulo a prime that does not divide 3k, by Euler's criterion.
pub fn roots_mod_prime(k: u64, p: u64) -> usize {
    if p % 3 == 2 { 1 } else { 3 * usize::from(pow_mod(k, p / 3, p) == 1) }
}
