use super::*;
use crate::simd::{InstructionSet, with_simd};
use cubes_numbers::count_primes;
use cubes_numbers::modular::is_prime;

/// The same on every instruction set.
fn streamed(range: Range<u64>, sieving: &SievingPrimes) -> Vec<u64> {
    let mut lists = Vec::from_iter(InstructionSet::available().into_iter().map(|set| {
        let (mut window, mut batch, mut all) = (Vec::new(), Vec::new(), Vec::new());
        let mut stream = PrimeStream::new(range.clone(), sieving, &mut window);
        loop {
            with_simd!(set, simd => stream.next_batch(simd, 1000, &mut batch));
            if batch.is_empty() {
                return all;
            }
            all.extend(&batch);
        }
    }));
    lists.dedup();
    assert_eq!(lists.len(), 1, "{range:?}");
    lists.remove(0)
}

#[test]
fn every_small_range_includes_its_start_and_not_its_end() {
    for start in 0..40 {
        for end in start..40 {
            let expected: Vec<u64> = (start..end).filter(|&n| n > 1 && (2..n).all(|q| n % q != 0)).collect();
            assert_eq!(Primes::new(start..end).collect::<Vec<_>>(), expected);
            assert_eq!(count_primes(start..end), expected.len() as u64);
            assert_eq!((start..end).filter(|&n| is_prime(n)).collect::<Vec<_>>(), expected);
        }
    }
}

#[test]
fn the_shared_sieve_agrees_with_primesieve() {
    let mut rng = fastrand::Rng::with_seed(4);
    let sieving = SievingPrimes::new(1 << 56);
    let mut ranges =
        vec![SHARED_SIEVE_FROM - 99..SHARED_SIEVE_FROM + 999, SHARED_SIEVE_FROM..SHARED_SIEVE_FROM + 999];
    // Long enough for two windows.
    ranges.push(1 << 44..(1 << 44) + 330_000_000);
    ranges.extend(
        (0..24)
            .map(|at| rng.u64(1 << (40 + at * 2 / 3)..1 << (41 + at * 2 / 3)))
            .map(|n| n..n + (n >> (n % 20)) % 9_000_000),
    );
    for range in ranges {
        assert!(streamed(range.clone(), &sieving).into_iter().eq(Primes::new(range.clone())), "{range:?}");
    }
}

#[test]
fn the_primes_at_the_ends_of_each_block_size_cross_off_their_multiples() {
    let sieving = SievingPrimes::new(1 << 53);
    let partner = Primes::new(1 << 28..1 << 29).next().unwrap();
    for edge in [1 << 13, 1 << 18, 1 << 24] {
        let nearest = [Primes::new(edge - 99..edge).last(), Primes::new(edge..edge + 99).next()];
        // Only that prime crosses the product off. It lies in the first of the largest blocks, or the second.
        for (q, before) in nearest.into_iter().flatten().zip([99, 30 << 21]) {
            let range = q * partner - before..q * partner + 99;
            assert!(streamed(range.clone(), &sieving).into_iter().eq(Primes::new(range)), "{q}");
        }
    }
}

#[test]
fn the_shared_sieve_is_exact_where_doubles_round() {
    let sieving = SievingPrimes::new(1 << 63);
    // Each of these has two prime factors near its square root, and lies just after a window's start.
    let semiprimes = Primes::new(3_037_000_000..3_037_000_100).map(|q| q * 3_037_000_493);
    for range in
        semiprimes.take(2).map(|n| n - 1..n + 3000).chain(std::iter::once((1 << 63) - 20_000..1 << 63))
    {
        assert_eq!(streamed(range.clone(), &sieving), range.filter(|&n| is_prime(n)).collect::<Vec<_>>());
    }
}
