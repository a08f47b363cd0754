//! Solutions that others found, and families that are known, at sizes that no oracle reaches.

use cubes_common::{Bounds, Interval, Position, Region, Target};
use cubes_kernel::{Densities, InstructionSet, Kernel, predict_roots, self_test};

fn found(k: i128, bounds: Bounds, part: Option<Interval>, set: InstructionSet) -> Vec<[String; 3]> {
    let region = Region::new(bounds).unwrap();
    let kernel = Kernel::new(Target::new(k).unwrap(), region, set);
    kernel.search(&part.unwrap_or(region.interval()), 2).solutions.iter().map(|s| s.to_strings()).collect()
}

#[test]
fn the_self_test_passes() {
    InstructionSet::available().into_iter().for_each(|set| self_test(set).unwrap());
}

#[test]
fn the_papers_solution_for_33() {
    let (pmin, pmax) = (Some(87_723_532_000_000), Some(87_723_533_000_000));
    for set in InstructionSet::available() {
        let solutions =
            found(33, Bounds { zmax: 10u128.pow(16), pmin, pmax, ..Bounds::default() }, None, set);
        assert_eq!(solutions, [["8866128975287528", "-8778405442862239", "-2736111468807040"]]);
    }
}

#[test]
fn a_whole_family_comes_through_every_sieve_and_wheel() {
    // Doubling the bound passes from one word, through steps and each small wheel, to a wheel of its own.
    for (zmax, set) in (5..=36)
        .map(|bits| 1i64 << bits)
        .flat_map(|zmax| InstructionSet::available().into_iter().map(move |set| (zmax, set)))
    {
        let bounds = Bounds { zmax: zmax as u128, dmax: Some(2), pmin: Some(2), ..Bounds::default() };
        let solutions = std::collections::HashSet::<_>::from_iter(found(2, bounds, None, set));
        for t in 2..=(zmax / 6).isqrt() {
            let member = [1 + 6 * t.pow(3), 1 - 6 * t.pow(3), -6 * t * t].map(|n| n.to_string());
            assert!(solutions.contains(&member), "t = {t}, zmax = {zmax}");
        }
    }
}

#[test]
fn z_is_exact_past_64_bits_and_up_to_the_limit() {
    for t in [1_753_413_056u128, 1_753_413_057, 81_254_826_787_020] {
        let (z, bounds) = (6 * t * t, Bounds { zmax: (1 << 95) - 1, dmax: Some(2), ..Bounds::default() });
        let slice = |from: u128, to: u128| {
            Some(Interval { start: Position::new(vec![2], from), end: Position::new(vec![2], to) })
        };
        for set in InstructionSet::available() {
            let solutions = found(2, bounds, slice(z - 1_000_000_000, z + 1), set);
            assert_eq!(solutions.iter().map(|s| &s[2]).collect::<Vec<_>>(), [&format!("-{z}")]);
            assert_eq!(
                found(2, bounds, slice(z - 1000, z), set).len()
                    + found(2, bounds, slice(z + 1, z + 1000), set).len(),
                0
            );
        }
    }
}

/// The reference values were computed with PARI/GP.
#[test]
fn densities_match_reference_values() {
    let ks = [3, 33, 42, 114, 390, 627, 633, 732, 921, 975];
    let solutions =
        [0.06105, 0.08883, 0.11345, 0.05846, 0.03294, 0.12957, 0.07966, 0.06314, 0.04414, 0.03872];
    let roots = [0.4767, 0.5384, 0.4393, 0.3460, 0.3614, 0.5443, 0.5108, 0.3969, 0.4201, 0.4620];
    for (at, k) in ks.into_iter().enumerate() {
        let found = Densities::of(Target::new(k).unwrap()).unwrap();
        assert!((found.solutions / solutions[at] - 1.0).abs() < 0.01, "k = {k}: {found:?}");
        assert!((found.roots / roots[at] - 1.0).abs() < 0.01, "k = {k}: {found:?}");
    }
    assert!(Densities::of(Target::new(-27).unwrap()).is_none());
}

/// PARI/GP gave the reference values by the class number formula, which the kernel does not use.
#[test]
fn the_density_of_roots_is_precise() {
    let region =
        Region::new(Bounds { zmax: 10u128.pow(20), dmax: Some(10u128.pow(18)), ..Bounds::default() })
            .unwrap();
    for (k, density) in [
        (2, 0.507_395_888_09),
        (3, 0.476_709_085_64),
        (-10, 0.653_113_718_78),
        (114, 0.346_031_225_03),
        (375, 0.629_255_993_04),
        (627, 0.544_308_148_13),
    ] {
        let predicted = predict_roots(Target::new(k).unwrap(), &region).unwrap();
        assert!((predicted.expected / 1e18 / density - 1.0).abs() < 1e-9, "k = {k}: {predicted:?}");
        assert!(predicted.detectable_loss() < 1e-7);
    }
}
