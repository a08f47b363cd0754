//! The kernel against the paper's basic algorithm, written here with nothing of the kernel's in it.

use cubes_common::{Beyond, Bounds, Region, Target};
use cubes_kernel::{InstructionSet, Kernel};
use std::collections::BTreeSet;

type Triple = [i128; 3];

/// For each z, the divisors of k − z³ by trial division, and then x and y from the quadratic.
fn oracle(k: i128, zmax: i128) -> BTreeSet<Triple> {
    let mut found = BTreeSet::new();
    for z in -zmax..=zmax {
        let rest = (k - z.pow(3)) as i64;
        for d in (1i64..).take_while(|d| d.pow(3) <= 4 * rest.abs()).filter(|d| rest % d == 0) {
            let sum = i128::from(d * rest.signum());
            let square = (4 * i128::from(rest) / sum - sum * sum) / 3;
            let x = (sum + square.isqrt()) / 2;
            let mut triple = [x, sum - x, z];
            triple.sort_by_key(|&n| (-n.abs(), -n));
            let cancels = triple[0] + triple[1] == 0 || triple[1] + triple[2] == 0;
            if triple.iter().map(|n| n.pow(3)).sum::<i128>() == k && !cancels {
                found.insert(triple);
            }
        }
    }
    found
}

fn largest_prime(n: u128) -> u128 {
    (2..).take_while(|q| q * q <= n).find(|&q| n.is_multiple_of(q)).map_or(n, |q| largest_prime(n / q))
}

fn search(k: i128, bounds: Bounds, set: InstructionSet) -> BTreeSet<Triple> {
    let region = Region::new(bounds).unwrap();
    let solutions = Kernel::new(Target::new(k).unwrap(), region, set).search(&region.interval(), 1).solutions;
    let found: BTreeSet<Triple> =
        solutions.iter().map(|s| s.to_strings().map(|n| n.parse().unwrap())).collect();
    assert_eq!(found.len(), solutions.len(), "k = {k}: a solution came twice");
    found
}

fn agrees(ks: impl IntoIterator<Item = i128>, zmax: i128) {
    for k in ks.into_iter().filter(|&k| Target::new(k).is_ok()) {
        let expected = oracle(k, zmax);
        for set in InstructionSet::available() {
            assert_eq!(
                search(k, Bounds { zmax: zmax as u128, ..Bounds::default() }, set),
                expected,
                "k = {k}"
            );
        }
    }
}

#[test]
fn small_k_of_either_sign() {
    agrees(-40..=130, 1200);
}

#[test]
fn cubes_and_twice_cubes() {
    agrees([1, 2, 8, 16, 27, 54, 64, 128, 216, 729, 1000, 1458, -1, -2, -512, 46656], 5000);
}

#[test]
fn k_with_squares_and_cubes_in_it() {
    agrees([24, 81, 192, 375, 648, 732, 975, 3 * 343, 3 * 4096, 1031 * 1031 * 3, 1031 * 6], 6000);
}

#[test]
fn large_k() {
    let mut rng = fastrand::Rng::with_seed(10);
    agrees((0..40).map(|_| rng.i128(-200_000..200_000)), 2000);
    agrees([1_000_000_000, -999_999_937, 999_999_999, 729_000_000], 1500);
}

#[test]
fn the_smallest_bounds() {
    (0..16).for_each(|zmax| agrees([1, 2, 3, -10, 29, 251], zmax));
}

#[test]
fn every_bound_of_a_region_is_inclusive() {
    let mut rng = fastrand::Rng::with_seed(11);
    for k in [1, 2, -8, 57, 90, 792, 1_000_000] {
        let all = Vec::from_iter(oracle(k, 9000));
        let sizes = |t: &Triple| (t[2].unsigned_abs(), (t[0] + t[1]).unsigned_abs());
        for _ in 0..25 {
            // Each bound lies on a solution or next to one.
            let mut near = |of: &dyn Fn((u128, u128)) -> u128| {
                (of(sizes(&all[rng.usize(..all.len())])) + rng.u128(0..3)).max(2) - 1
            };
            let (zmax, dmax) = (near(&|s| s.0).min(9000), near(&|s| s.1));
            let [p, q] = [(); 2].map(|()| near(&|s| largest_prime(s.1)));
            let beyond = Beyond { zmax: near(&|s| s.0), dmax: near(&|s| s.1) };
            let mut maybe = |value| rng.bool().then_some(value);
            let bounds = Bounds {
                zmax,
                dmax: maybe(dmax),
                pmin: maybe(p.min(q)),
                pmax: maybe(p.max(q)),
                beyond: maybe(0).map(|_| beyond),
            };
            let wanted = |(z, d): (u128, u128)| {
                z <= zmax
                    && bounds.dmax.is_none_or(|dmax| d <= dmax)
                    && bounds.pmin.is_none_or(|pmin| largest_prime(d) >= pmin)
                    && bounds.pmax.is_none_or(|pmax| largest_prime(d) <= pmax)
                    && bounds.beyond.is_none_or(|old| z > old.zmax || d > old.dmax)
            };
            let expected = all.iter().copied().filter(|triple| wanted(sizes(triple))).collect();
            assert_eq!(search(k, bounds, InstructionSet::detect()), expected, "k = {k}, {bounds:?}");
        }
    }
}
