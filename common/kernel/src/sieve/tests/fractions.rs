//! Each sum of fractions at its worst inputs: every factor, with the variables at the ends of their ranges.

use super::*;
use crate::sieve::lanes::{MOST_LIMBS, Needs, Progressions};
use crate::sieve::moduli::{MODULI, PAIRS, Pair};
use crate::sieve::short::locate::Scale;
use crate::sieve::short::rows::{Fixed, RowBytes};
use crate::sieve::short::{REGISTER_PAIRS, classes_of};
use crate::tuning::CHUNK_LANES;
use cubes_numbers::modular::{gcd, inverse};

#[test]
fn an_offset_falls_short_by_less_than_its_bound() {
    const CORNERS: usize = 4 << MOST_LIMBS;
    let (mut progressions, mut fractions, mut worst) = (Progressions::new(), [0; CHUNK_LANES], 0.0f64);
    for (number, n) in (0..PAIRS).flat_map(|pair| [1, 18, 8 * 162].map(|n| (pair, n))) {
        let (pair, scale) = (Pair::number(number), Scale::new(n));
        let product = u64::from(pair.product());
        let mut ratios = [0; CORNERS];
        for corner in 0..CORNERS {
            for (limb, column) in progressions.j_limbs.iter_mut().enumerate() {
                column[corner] = if corner >> limb & 1 == 0 { 0 } else { u16::MAX };
            }
            // On both sides of where the lowest limb makes room for a ratio.
            if corner >> MOST_LIMBS > 1 {
                progressions.j_limbs[0][corner] = 2 * pair.product() - corner as u16 % 2;
            }
            ratios[corner] = (pair.product() + 1) * (corner >> MOST_LIMBS & 1) as u16;
        }
        for a in (1..product).filter(|&a| gcd(a, product) == 1) {
            let (residues, whole) = (MODULI.map(|q| (a % u64::from(q)) as u16), (1 << 32) - a);
            let locator = scale.locator(number, &residues, whole);
            locator.sum::<_, MOST_LIMBS>(Portable, pair, &ratios, &progressions, &mut fractions);
            let over_na = inverse(n * a % product, product);
            for corner in 0..CORNERS {
                let limbs = progressions.j_limbs.iter().rev();
                let j = limbs.fold(0, |j, column| (j << 16 | u64::from(column[corner])) % product);
                let offset = (j + u64::from(ratios[corner]) + (3 + whole) * a) * over_na % product;
                let shortfall = ((offset + 1) << 16) as f64 / product as f64 - f64::from(fractions[corner]);
                assert!(0.0 < shortfall && shortfall < 16.0, "{shortfall} modulo {product}, for a = {a}");
                worst = worst.max(shortfall);
            }
        }
        assert!(16 * product < 1 << 16);
    }
    assert!(worst > 10.0, "the inputs fell short by only {worst}");
}

#[test]
fn a_row_is_exact_for_every_fixed_part_and_lane() {
    let (mut bytes, mut indices): (Box<RowBytes>, _) = (bytemuck::zeroed_box(), [0; CHUNK_LANES]);
    for (pair, side) in (0..PAIRS).flat_map(|pair| [0, 1].map(|side| (Pair::number(pair), side))) {
        let q = usize::from(pair.0[side]);
        let cubes: [u16; 160] = std::array::from_fn(|cube| (cube % q) as u16 * 0x101);
        for (a, fixed) in Fixed::all(114, q as u64, 18, &mut bytes).iter().enumerate() {
            fixed.point(Portable, pair, side, [&[0; 160], &cubes], &mut indices);
            assert!(
                (0..q).all(|cube| usize::from(indices[cube]) == 256 * (a.pow(3) * cube % q)),
                "modulo {q}"
            );
        }
    }
}

#[test]
fn the_residues_of_lanes_are_exact_with_the_largest_limbs() {
    let (mut rng, tables) = (Rng::with_seed(24), tables(33, 1 << 94));
    for bits in [15, 31, 32, 47, 48, 63] {
        let mut near_top = |bound: u64| bound - 1 - (rng.u64(..bound) >> rng.u32(..bits));
        let moduli = Vec::from_iter((0..4000).map(|_| near_top(1 << bits)).filter(|&b| gcd(b, 6) == 1));
        // A small root is a large start for a negative B.
        let with_roots = |b: u64| [0, near_top(b), b - 1 - near_top(b)].map(|root| Lane { modulus: b, root });
        let lanes = Vec::from_iter(BTreeSet::from_iter(moduli.into_iter().flat_map(with_roots)));
        for set in InstructionSet::available() {
            let mut batch = Batch::new(&tables.classes);
            batch.fill(&tables.classes, 1.0, &lanes);
            with_simd!(set, simd => check_residues(simd, &mut batch, &lanes));
        }
    }
}

fn check_residues<S: Simd>(simd: S, batch: &mut Batch, lanes: &[Lane]) {
    let [class] = &mut batch.classes[..] else { panic!("33 has one class") };
    class.prepare(simd, Needs { pairs: PAIRS, by_classes: false });
    for (pair, fixed) in (0..PAIRS).flat_map(|pair| [(pair, -1), (pair, 1)]) {
        let chunk = |by_classes| class.chunk(fixed, 0..lanes.len(), Needs { pairs: PAIRS, by_classes });
        for (at, &Lane { modulus: b, root }) in lanes.iter().enumerate() {
            let signed = if b % 3 == 1 { b as i64 } else { -(b as i64) };
            // w has the sign of z where D is negative.
            let start = if fixed * signed < 0 { root } else { (b - root) % b };
            let ratio = u64::from(chunk(false).ratios::<S>(pair)[at]);
            let (moduli, mut cubes, mut classes) = (Pair::number(pair).0, [0; 2], 0);
            for (q, cube) in moduli.into_iter().zip(&mut cubes) {
                let residue = signed.rem_euclid(q.into()) as u16;
                (*cube, classes) =
                    ((u32::from(residue).pow(3) % u32::from(q)) as u8, classes | classes_of(residue, q));
                for (p, _) in factorise(q.into()).into_iter().filter(|(p, _)| b % p != 0) {
                    assert_eq!(ratio * (b % p) % p, start % p, "b = {b}, modulo {p}");
                }
            }
            assert_eq!(chunk(false).kinds::<S>(pair)[at].to_le_bytes(), cubes);
            if S::REGISTER_TERMS > 0 && pair < REGISTER_PAIRS {
                assert_eq!(chunk(true).kinds::<S>(pair)[at], classes);
            }
        }
    }
}
