//! The congruences that drop whole classes of D and z.

use super::*;

#[test]
fn the_derived_rules_are_the_papers() {
    for k in [3i64, 6, 30, 33, 42, 114, 390, 627, 633, 732, 921, 975] {
        let congruences = Congruences::new(k as u64);
        for d in (1..2000i64).filter(|d| d % 3 != 0) {
            let legendre = if d % 3 == 1 { 1 } else { -1 };
            let sign = if k % 9 == 3 { legendre } else { -legendre };
            assert_eq!(congruences.rule(sign * d), None, "the sign rule for k = {k}, d = {d}");
            let Some(rule) = congruences.rule(-sign * d) else {
                assert!(k % 2 == 0 && d % 2 == 0, "k = {k}, d = {d}");
                continue;
            };
            let (modulus, z) = match k {
                3 => (162, 4 * legendre * d + 3 * (d * d - 1)),
                _ => (18, 4 * k / 3 * (2 - d * d) + 9 * (k + d)),
            };
            assert_eq!(i64::from(rule.stride), if d % 2 == 0 { modulus / 2 } else { modulus });
            assert_eq!(
                (sign * d * i64::from(rule.residue) - z) % i64::from(rule.stride),
                0,
                "k = {k}, d = {d}"
            );
        }
    }
}

#[test]
fn no_rule_drops_a_sum_of_three_cubes() {
    let mut rng = Rng::with_seed(5);
    let mut by_k = std::collections::HashMap::new();
    for _ in 0..100_000 {
        let [x, y, z] = [(); 3].map(|()| rng.i64(-100_000..100_000));
        // The rules see k modulo 2^5·3^5. This choice of k keeps clear of k = 3, whose rule is not local.
        let k = (x.pow(3) + y.pow(3) + z.pow(3)).rem_euclid(7776) + 7776;
        if k % 23 == 0 {
            let rule = by_k.entry(k).or_insert_with(|| Congruences::new(k as u64)).rule(x + y).unwrap();
            assert_eq!((z + (x + y) * i64::from(rule.residue)) % i64::from(rule.stride), 0, "{x}, {y}, {z}");
        }
    }
}

#[test]
fn even_d_with_the_wrong_class_mod_8_are_dropped() {
    let congruences = Congruences::new(114);
    for sum in (-1000i64..1000).filter(|sum| sum.rem_euclid(3) == 1 && sum.rem_euclid(4) == 2) {
        assert_eq!(congruences.rule(sum).is_some(), sum.rem_euclid(8) == 114 % 8);
    }
}

#[test]
fn reciprocity_leaves_the_published_classes_for_33() {
    let law = Reciprocity::new(Target::new(33).unwrap()).unwrap();
    let allowed: Vec<u64> = (0..891).filter(|&z| law.allows(891 - 5, z)).collect();
    assert_eq!(allowed, [104, 131, 212, 239, 401, 428, 491, 509, 536, 698, 725, 806, 815, 833]);
}

#[test]
fn reciprocity_allows_every_small_solution() {
    let mut solutions = BTreeSet::new();
    for x in 0..700i64 {
        for y in -x..=x {
            let near = -((x.pow(3) + y.pow(3)) as f64).cbrt() as i64;
            let sums = (near - 20..near + 20).map(|z| (x.pow(3) + y.pow(3) + z.pow(3), z));
            solutions.extend(
                sums.filter(|(k, _)| k.abs() < 3000)
                    .map(|(k, z)| (k.abs(), [x, y, z].map(|n| n * k.signum()))),
            );
        }
    }
    let (solutions, mut checked) = (Vec::from_iter(solutions), 0);
    for of_k in solutions.chunk_by(|a, b| a.0 == b.0) {
        let Some(law) = Target::new(of_k[0].0.into()).ok().and_then(Reciprocity::new) else { continue };
        let reduce = |n: i64| n.rem_euclid(law.modulus() as i64) as u64;
        for &(k, [x, y, z]) in of_k {
            assert!(
                [(x + y, z), (x + z, y), (y + z, x)]
                    .iter()
                    .all(|&(sum, z)| law.allows(reduce(sum), reduce(z))),
                "k = {k}"
            );
            checked += 1;
        }
    }
    assert!(checked > 200, "only {checked} solutions were checked");
}
