use super::*;
use crate::simd::{InstructionSet, with_simd};
use cubes_numbers::modular::{is_prime, pow_mod};

fn check_batch(k: u64, primes: &[u64]) {
    for set in InstructionSet::available() {
        let mut roots = Vec::new();
        with_simd!(set, simd => CubeRoots::default().find(simd, k, primes, &mut roots));
        assert!(roots.is_sorted_by_key(|found| found.modulus));
        roots.sort();
        roots.dedup();
        assert!(
            roots.iter().all(|found| found.root < found.modulus
                && pow_mod(found.root, 3, found.modulus) == k % found.modulus)
        );
        let count = |&p: &u64| match p % 3 {
            _ if (6 * k).is_multiple_of(p) => 0,
            2 => 1,
            _ => 3 * usize::from(pow_mod(k, p / 3, p) == 1),
        };
        assert_eq!(roots.len(), primes.iter().map(count).sum::<usize>(), "k = {k} near {}", primes[0]);
    }
}

/// Where a ring ends, or some part of a prime or an exponent fills a word.
fn ring_edges() -> impl Iterator<Item = u64> {
    [8, 26, 30, 32, 49, 52, 53, 58, 60, 61, 62, 63].into_iter().map(|bits| 1 << bits).chain([
        63 << 45,
        63 << 47,
        (1 << 61) / 10,
    ])
}

#[test]
fn every_root_is_found_on_both_sides_of_each_edge() {
    for edge in ring_edges() {
        let below: Vec<u64> = (edge.saturating_sub(12_000)..edge).filter(|&n| is_prime(n)).collect();
        let above: Vec<u64> = (edge..edge + 12_000).filter(|&n| n < 1 << 63 && is_prime(n)).collect();
        for k in [1, 2, 114, 975, 999_999_937, 1_000_000_000] {
            [&below[..], &above, &[&below[..], &above].concat()]
                .into_iter()
                .for_each(|primes| check_batch(k, primes));
        }
    }
}

#[test]
fn every_root_is_found_where_the_base_changes_the_width_of_a_window() {
    // The largest k whose seventh power or cube is a factor in each ring, with and without its twos.
    let edges = [15, 21, 23, 141, 511, 1023, 1290, 1625, 104_031, (1 << 21) - 1];
    for end in ring_edges() {
        let primes = Vec::from_iter((end.saturating_sub(6000)..end).filter(|&n| is_prime(n)));
        edges.into_iter().flat_map(|k| [k, k + 1]).for_each(|k| check_batch(k, &primes));
    }
}

#[test]
fn high_powers_of_three_in_p_minus_one_are_handled() {
    let of_form = |s: u32| (1..).map(move |m| 2 * m * 3u64.pow(s) + 1).filter(|&n| is_prime(n)).take(12);
    let mut primes: Vec<u64> = (2..=34).flat_map(of_form).collect();
    primes.sort();
    primes.dedup();
    [2, 8, 30, 975].into_iter().for_each(|k| primes.chunks(40).for_each(|primes| check_batch(k, primes)));
}

#[test]
fn prime_powers_match_a_naive_search_unless_the_lemma_drops_them() {
    for k in (1..=260).chain([375, 732, 975, 729 * 2, 512 * 27, 15625 * 3]) {
        for (p, most) in [(2, 11), (3, 7), (5, 5), (7, 4), (13, 3)] {
            for e in 1..=most {
                let modulus = u64::pow(p, e);
                let naive: Vec<u64> = (0..modulus).filter(|r| r.pow(3) % modulus == k % modulus).collect();
                let mut found: Vec<u64> = roots_mod_power(k, p, e).iter().flat_map(Roots::iter).collect();
                found.sort();
                assert_eq!(
                    cubes_numbers::count_roots(k, p, e),
                    found.len() as f64,
                    "k = {k} modulo {modulus}"
                );
                if found != naive {
                    assert!(found.is_empty(), "k = {k} modulo {modulus}");
                    assert!(no_local_solution(k, p, e), "k = {k}: {modulus} was dropped");
                }
            }
        }
    }
}

/// Whether no x, y, z fit modulo p³ with p^e exactly dividing x + y.
fn no_local_solution(k: u64, p: u64, e: u32) -> bool {
    let modulus = p.pow(3);
    let cubes: std::collections::HashSet<u64> = (0..modulus).map(|z| z.pow(3) % modulus).collect();
    let mut sums = (1..modulus / p).filter(|unit| unit % p != 0).map(|unit| unit * p.pow(e) % modulus);
    let rest = |x: u64, sum: u64| {
        (k + 2 * modulus - x.pow(3) % modulus - (sum + modulus - x).pow(3) % modulus) % modulus
    };
    sums.all(|sum| (0..modulus).all(|x| !cubes.contains(&rest(x, sum))))
}

#[test]
fn singular_roots_at_full_size_are_counted() {
    for (k, p, e, count) in
        [(375, 5, 11, 25), (375, 5, 26, 25), (732, 2, 2, 2), (975, 5, 2, 5), (8, 2, 62, 4), (1, 3, 39, 3)]
    {
        let roots = roots_mod_power(k, p, e).unwrap();
        assert_eq!((roots.count(), roots.iter().count() as u64), (count, count));
        assert!(roots.iter().all(|root| pow_mod(root, 3, roots.modulus) == k % roots.modulus));
    }
}

#[test]
fn products_hold_every_combination_once() {
    let parts = [(2, 9), (5, 4), (7, 2), (13, 1), (1_000_000_007, 1)]
        .map(|(p, e)| roots_mod_power(1000, p, e).unwrap());
    let product = parts.iter().fold(Roots::one(), |product, part| product.times(part));
    let roots: std::collections::HashSet<u64> = product.iter().collect();
    assert_eq!(roots.len() as u64, parts.iter().map(Roots::count).product::<u64>());
    assert!(roots.iter().all(|&root| root < product.modulus && pow_mod(root, 3, product.modulus) == 1000));
}
