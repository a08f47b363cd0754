//! Checks cube roots modulo primes larger than any in a known solution's d, in each ring that serves them.

use super::SelfTestError;
use crate::InstructionSet;
use crate::roots::CubeRoots;
use crate::simd::with_simd;
use cubes_numbers::modular::{is_prime, pow_mod};
use cubes_numbers::roots_mod_prime;

pub fn check(instruction_set: InstructionSet) -> Result<(), SelfTestError> {
    [1 << 51, 1 << 57, 1 << 59, 1 << 60].into_iter().try_for_each(|start| check_from(start, instruction_set))
}

fn check_from(start: u64, instruction_set: InstructionSet) -> Result<(), SelfTestError> {
    const K: u64 = 114;
    let primes: Vec<u64> = (start..).filter(|&n| is_prime(n)).take(64).collect();
    let mut roots = Vec::new();
    with_simd!(instruction_set, simd => CubeRoots::default().find(simd, K, &primes, &mut roots));
    roots.dedup();
    let right = roots.len() == primes.iter().map(|&p| roots_mod_prime(K, p)).sum::<usize>()
        && roots.iter().all(|found| pow_mod(found.root, 3, found.modulus) == K);
    if right { Ok(()) } else { Err(SelfTestError::WrongRoots(start)) }
}
