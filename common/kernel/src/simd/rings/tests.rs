//! One suite for every ring of every back end, against 128-bit integers.

use super::*;
use crate::simd::{InstructionSet, Simd, with_simd};
use cubes_numbers::modular::{mul_mod, pow_mod};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Moduli on both sides of each edge at which an arithmetic might stop being exact.
fn moduli_near_edges() -> impl Iterator<Item = u64> {
    let edges = [2, 16, 26, 30, 31, 32, 49, 50, 51, 52, 53, 58, 60, 62, 63];
    let edges =
        edges.into_iter().map(|bits| 1u64 << bits).chain([63 << 45, 63 << 47, 3 << 56, (1 << 61) / 10]);
    edges.flat_map(|edge| edge - 3..edge + 3)
}

/// Different moduli for the lanes, from `m` towards the middle of the ring's range.
fn lanes_from<S, R: Ring<S>>(m: u64) -> Vec<u64> {
    let step = if R::MODULI.contains(&(m + 2 * R::WIDTH as u64)) { 2 } else { -2 };
    (0..R::WIDTH as i64).map(|lane| m.wrapping_add_signed(step * lane)).collect()
}

fn lowered<S, R: Ring<S>>(ring: &R, element: R::Element) -> Vec<u64> {
    let mut residues = vec![0; R::WIDTH];
    ring.lower(element, &mut residues);
    residues
}

/// Mostly the ends of the range, where a bound would fail first.
fn below(rng: &mut fastrand::Rng, bound: u64) -> u64 {
    [bound - 1, bound - rng.u64(1..99), rng.u64(1..99), rng.u64(1..bound)][rng.usize(..4)]
}

fn check_ring<S: Simd, R: Ring<S>>(simd: S, odd_only: bool) {
    let mut rng = fastrand::Rng::with_seed(1);
    for m in moduli_near_edges().filter(|m| R::MODULI.contains(m) && (!odd_only || m % 2 == 1)) {
        let moduli = lanes_from::<S, R>(m);
        let ring = R::new(simd, &moduli);
        for _ in 0..40 {
            let (mut element, mut expected) = (ring.small(1), vec![1; R::WIDTH]);
            for _ in 0..25 {
                let factor = below(&mut rng, R::SMALL_BELOW);
                element = ring.mul(ring.square(element), ring.mul(element, ring.small(factor)));
                expected
                    .iter_mut()
                    .zip(&moduli)
                    .for_each(|(x, &m)| *x = mul_mod(pow_mod(*x, 3, m), factor, m));
                assert_eq!(lowered(&ring, element), expected, "modulo {m}");
            }
        }
    }
}

/// An element of either sign is largest at half the modulus, and so is the error in the quotient of its square.
fn check_halves<S: Simd, R: PowerRing<S>>(simd: S) {
    let mut rng = fastrand::Rng::with_seed(23);
    for _ in 0..5000 {
        // With m = 2·x·y ± 1, the product of x and y is next to half of it.
        let (largest, x) =
            (R::MODULI.end - 2, rng.u64(1 << 27..1 << 28).min(R::MODULI.end.isqrt() - rng.u64(..999)));
        let y = largest / 2 / x;
        let m = 2 * x * y - 1 + 2 * rng.u64(..2);
        let ring = R::new(simd, &vec![m; R::WIDTH]);
        let half = ring.mul(ring.small(x), ring.small(y));
        assert_eq!(lowered(&ring, ring.square(half))[0], pow_mod(x * y, 2, m), "modulo {m}");
    }
}

fn check_power_ring<S: Simd, R: PowerRing<S>>(simd: S) {
    check_ring::<S, R>(simd, true);
    check_halves::<S, R>(simd);
    let mut rng = fastrand::Rng::with_seed(14);
    for m in moduli_near_edges().filter(|m| R::MODULI.contains(m) && m % 2 == 1) {
        let moduli = lanes_from::<S, R>(m);
        let ring = R::new(simd, &moduli);
        let unshifts = Vec::from_iter(moduli.iter().map(|&m| pow_mod(m / 2 + 1, R::SHIFT.into(), m)));
        let (mut element, mut expected) = (ring.small(2), vec![2; R::WIDTH]);
        for _ in 0..1000 {
            let (factors, shift) = ([(); 8].map(|()| below(&mut rng, R::FACTORS_BELOW)), rng.u32(..64));
            let exponents = Vec::from_iter((0..R::WIDTH).map(|_| rng.u64(..)));
            element = ring.scale_each(ring.square(element), &R::factors(factors), &exponents, shift);
            element = ring.scale(element, factors[0]);
            for (lane, (x, &m)) in expected.iter_mut().zip(&moduli).enumerate() {
                let factor = factors[(exponents[lane] >> shift) as usize % 8];
                *x = [*x, factor, factors[0], unshifts[lane], unshifts[lane]]
                    .into_iter()
                    .fold(*x, |x, y| mul_mod(x, y, m));
            }
            assert_eq!(lowered(&ring, element), expected, "modulo {m}");
            if expected.contains(&0) {
                (element, expected) = (ring.small(2), vec![2; R::WIDTH]);
            }
        }
    }
}

fn check_signed_ring<S: Simd, R: SignedRing<S>>(simd: S) {
    let mut rng = fastrand::Rng::with_seed(2);
    for m in moduli_near_edges().filter(|m| R::MODULI.contains(m)) {
        let ring = R::new(simd, &[m; WIDEST_SIGNED_RING]);
        let (half, short) = ((m / 2) as i64, R::short_below(m));
        let extremes =
            [0, 1, -1, half, -half, half + 1, i64::MAX, -i64::MAX, short as i64 - 1, 1 - short as i64];
        for _ in 0..2000 {
            let [a, b, c, d, e] = [(); 5].map(|()| match rng.bool() {
                true => extremes[rng.usize(..extremes.len())],
                false => rng.i64(-i64::MAX..) >> rng.u32(..40),
            });
            let (a, unit) = (a.rem_euclid(m as i64), below(&mut rng, m.max(100)) as i64 % m as i64);
            let e = e.rem_euclid(m as i64);
            let lift = |n: i64| {
                if n.unsigned_abs() < short {
                    ring.lift_short(&[n; WIDEST_SIGNED_RING])
                } else {
                    ring.lift(&[n; WIDEST_SIGNED_RING])
                }
            };
            let mut residues = [0; WIDEST_SIGNED_RING];
            ring.lower(
                ring.mul_difference(
                    ring.small(a as u64),
                    lift(b),
                    ring.mul(
                        ring.mul(ring.mul(ring.small(1), lift(c)), lift(d)),
                        ring.lift_short(&[unit; WIDEST_SIGNED_RING]),
                    ),
                    ring.small(e as u64),
                ),
                &mut residues,
            );
            let [a, b, c, d, e, unit, m] = [a, b, c, d, e, unit, m as i64].map(i128::from);
            assert_eq!(
                i128::from(residues[0]),
                ((a - b) % m * (c * d % m * unit % m) + e).rem_euclid(m),
                "modulo {m}"
            );
        }
    }
}

#[test]
fn rings_are_exact_up_to_their_edges() {
    fn check<S: Simd>(simd: S) {
        check_ring::<S, S::AnyRing>(simd, false);
        check_power_ring::<S, S::AnyRing>(simd);
        check_power_ring::<S, S::WideRing>(simd);
        check_power_ring::<S, S::OddRing>(simd);
        check_power_ring::<S, S::LargeOddRing>(simd);
        check_power_ring::<S, Montgomery>(simd);
        check_signed_ring::<S, S::AnyRing>(simd);
        check_ring::<S, Reciprocal>(simd, false);
        check_signed_ring::<S, Reciprocal>(simd);
    }
    InstructionSet::available().into_iter().for_each(|set| with_simd!(set, simd => check(simd)));
}

#[test]
fn a_ring_refuses_a_modulus_past_its_edge() {
    fn check<S: Simd, R: Ring<S>>(simd: S) {
        for outside in [R::MODULI.end | 1, (R::MODULI.start - 2) | 1] {
            let mut moduli = vec![(R::MODULI.end - 2) | 1; R::WIDTH];
            R::new(simd, &moduli);
            moduli[R::WIDTH - 1] = outside;
            assert!(catch_unwind(AssertUnwindSafe(|| _ = R::new(simd, &moduli))).is_err(), "{outside}");
        }
    }
    fn check_all<S: Simd>(simd: S) {
        check::<S, S::AnyRing>(simd);
        check::<S, S::WideRing>(simd);
        check::<S, S::OddRing>(simd);
        check::<S, S::LargeOddRing>(simd);
    }
    InstructionSet::available().into_iter().for_each(|set| with_simd!(set, simd => check_all(simd)));
}
