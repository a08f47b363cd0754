//! The filters of candidates.

use super::*;
use crate::sieve::candidates::{Filter, QUEUE, Queue, Screen};

/// A fraction falls short most where the limbs are largest, so each is often near one of its ends.
fn extreme_pair(rng: &mut Rng) -> (i64, u128) {
    let mut limb = || [0, 0xffff, 0xffff - rng.u128(..99), rng.u128(..1 << 16)][rng.usize(..4)];
    let [sum, height] = [4, 6].map(|limbs| (0..limbs).fold(0, |number, _| number << 16 | limb()));
    (((sum ^ 1 << 63) as i64).max(-i64::MAX), height)
}

/// Those of some pairs that pass the Legendre test modulo all of some primes.
fn passing(k: u64, pairs: &[(i64, u128)], primes: &[u64]) -> Vec<(i64, u128)> {
    Vec::from_iter(
        pairs.iter().copied().filter(|&(sum, w)| primes.iter().all(|&q| legendre_passes(k, sum, w, q))),
    )
}

#[test]
fn the_screen_is_the_legendre_test() {
    let (mut rng, mut passed) = (Rng::with_seed(22), 0);
    for k in TARGETS {
        let screen = Screen::new(k);
        for _ in 0..200 {
            let pairs = Vec::from_iter((0..rng.usize(..=QUEUE)).map(|_| extreme_pair(&mut rng)));
            let mut queue = Queue::EMPTY;
            for &(sum, height) in &pairs {
                queue.offer(sum, height);
                queue.length += 1;
            }
            let naive = passing(k, &pairs, &[41, 47, 53, 59, 61, 67, 71, 73]);
            for set in InstructionSet::available() {
                let mut places = [0; _];
                let count = with_simd!(set, simd => screen.list_passing(simd, &queue, &mut places));
                assert_eq!(Vec::from_iter(places[..count].iter().map(|&at| queue.get(at.into()))), naive);
            }
            passed += naive.len();
        }
    }
    assert!(passed > 1000, "only {passed} survivors were compared");
}

#[test]
fn the_last_filter_is_the_legendre_test() {
    let (mut rng, tables) = (Rng::with_seed(9), tables(114, 1 << 94));
    let legendre = &tables.legendre[legendre::SIEVE_PRIMES..];
    let pairs = Vec::from_iter((0..400_000).map(|_| extreme_pair(&mut rng)));
    let naive = passing(114, &pairs, &Vec::from_iter(legendre.iter().map(|table| table.q.into())));
    assert!(!naive.is_empty());
    let filter = Filter::new(legendre);
    for set in InstructionSet::available() {
        let passes =
            |&(sum, w): &(i64, u128)| with_simd!(set, simd => filter.refusals(simd, sum, w, w % 2 == 0) == 0);
        assert_eq!(Vec::from_iter(pairs.iter().copied().filter(passes)), naive);
    }
}
