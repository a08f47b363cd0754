//! The short sieve, from a block to its candidates.

use super::*;
use crate::sieve::moduli::MODULI;
use crate::sieve::short::rows::word;
use crate::sieve::short::small_wheel::{CLASS_MODULI, SMALL_WHEELS};
use crate::sieve::short::{Reach, SievePlan};
use cubes_common::Beyond;

/// Sieves one random block, and compares its candidates with those of trying every term.
///
/// Half of the time an earlier search has covered the first terms, which the sieve must then pass over.
fn check_block<S: Simd>(
    simd: S,
    rng: &mut Rng,
    k: u64,
    (fixed_bits, lane_bits): (u32, u32),
    ratio: u128,
) -> usize {
    let fixed = random_fixed(rng, k, fixed_bits);
    let mut lanes: Vec<Roots> =
        (0..40_000 / (ratio + 400) + 1).map(|_| random_prime(rng, k, lane_bits)).collect();
    lanes.sort_by_key(|lane| lane.modulus);
    lanes.dedup();
    lanes.retain(|lane| {
        !fixed.modulus.is_multiple_of(lane.modulus) && lane.modulus < 2 * u64::pow(2, lane_bits - 1)
    });
    let zmax = u128::from(fixed.modulus << lane_bits) * ratio;
    let beyond = rng.bool().then(|| Beyond { zmax: rng.u128(1..zmax), dmax: (1 << 63) - 1 });
    let region =
        Region::new(Bounds { zmax, dmax: Some((1 << 63) - 1), beyond, ..Bounds::default() }).unwrap();
    let tables = SieveTables::new(Target::new(k.into()).unwrap(), region);
    let mut sieve = BlockSieve::new(simd, &tables, Stop::new(&STOP));
    let mut batch = Batch::new(&tables.classes);
    let pairs = lanes.iter().flat_map(|lane| lane.iter().map(|root| Lane { modulus: lane.modulus, root }));
    batch.fill(&tables.classes, 1.0, &Vec::from_iter(pairs));
    sieve.candidates().seen = Some(Vec::new());
    let sizes = 1..=sieve.sizes().end() / fixed.modulus;
    sieve.search(&[Block { fixed: fixed.clone(), sizes }], &mut batch, 0..zmax + 1);
    let (tally, _) = sieve.take().unwrap();
    let mut seen = sieve.candidates().seen.take().unwrap();
    seen.sort();

    let mut expected = Vec::new();
    for class in &mut batch.classes {
        let members: Vec<u64> = class.between(1..=u64::MAX).map(|lane| class.b(lane)).collect();
        for lane in lanes.iter().filter(|lane| members.contains(&lane.modulus)) {
            let roots = fixed.times(lane);
            for sum in [roots.modulus as i64, -(roots.modulus as i64)] {
                let Some(rule) = tables.congruences.rule(sum) else { continue };
                let signed_fixed = sum / lane.modulus as i64 * if lane.modulus % 3 == 1 { 1 } else { -1 };
                let top_multiple = zmax / u128::from(fixed.modulus);
                let low = tables.least_ratio(fixed.modulus * members[members.len() - 1]);
                let ratios = low..top_multiple / u128::from(members[0]) + 1;
                let reach = Reach { top_multiple: Some(top_multiple), ratios, leakiness: 1.0 };
                let moduli = SievePlan::new(simd, &tables.strides, signed_fixed, rule.stride, reach).moduli();
                let (d, stride) = (u128::from(roots.modulus), u128::from(rule.stride));
                // No w that the region wants is in an earlier term.
                let skipped = low.saturating_sub(3) / stride;
                assert!(skipped == 0 || (3 + skipped * stride) * d <= region.zmin(roots.modulus));
                for root in roots.iter().map(u128::from) {
                    let least = 3 * d + if sum < 0 { root } else { (d - root) % d };
                    let first = (0..stride)
                        .map(|i| least + i * d)
                        .find(|w| w % stride == d * u128::from(rule.residue) % stride);
                    let terms =
                        (skipped..).map(|t| first.unwrap() + t * stride * d).take_while(|&w| w <= zmax);
                    let survives = |&w: &u128| moduli.iter().all(|&q| legendre_passes(k, sum, w, q.into()));
                    expected.extend(
                        terms
                            .filter(|&w| w > u128::from(k.isqrt().max(12)))
                            .filter(survives)
                            .map(|w| (sum, w)),
                    );
                }
            }
        }
    }
    expected.sort();
    assert_eq!(seen, expected, "k = {k}, a = {}, zmax = {zmax}", fixed.modulus);
    assert_eq!(tally.roots, u128::from(fixed.count() * lanes.iter().map(Roots::count).sum::<u64>()));
    seen.len()
}

#[test]
fn exactly_the_naive_survivors_leave_the_short_sieve() {
    // With the strides, the fixed part crosses each size at which j takes another limb or another ring, or none.
    // The lanes cross 2^31, 2^47 and 2^51, and d passes 2^62.
    let sizes = [
        (1, 63),
        (1, 62),
        (4, 51),
        (11, 50),
        (12, 49),
        (14, 47),
        (13, 48),
        (25, 31),
        (16, 46),
        (17, 33),
        (27, 32),
        (30, 30),
        (31, 30),
        (33, 27),
        (49, 13),
        (50, 12),
        (52, 10),
        (54, 8),
        (8, 9),
        (7, 40),
        (23, 20),
        (24, 30),
        (39, 20),
        (40, 21),
        (51, 11),
        (55, 7),
        (56, 7),
        (58, 5),
        (59, 4),
        (60, 3),
        (44, 15),
        (47, 14),
        (9, 52),
    ];
    let sets = Vec::from_iter(InstructionSet::available());
    cubes_planner::map_on_threads(&sets, sets.len(), |&set| {
        let (mut rng, mut survivors) = (Rng::with_seed(6), 0);
        for k in TARGETS {
            for size in sizes {
                for ratio in
                    rng.choose_multiple([4, 12, 54, 140, 290, 430, 570, 1100, 3000, 7000, 30_000, 150_000], 2)
                {
                    survivors += with_simd!(set, simd => check_block(simd, &mut rng, k, size, ratio));
                }
            }
        }
        assert!(survivors > 1000, "only {survivors} survivors were compared");
    });
}

/// The digest of one block, and those of its candidates that every plan keeps.
fn sieved(
    set: InstructionSet,
    tables: &SieveTables,
    block: Block,
    lanes: &[Lane],
) -> (u64, Vec<(i64, u128)>) {
    let mut batch = Batch::new(&tables.classes);
    batch.fill(&tables.classes, 1.0, lanes);
    let (digest, mut seen) = with_simd!(set, simd => {
        let mut sieve = BlockSieve::new(simd, tables, Stop::new(&STOP));
        sieve.enter_sheet(1);
        sieve.candidates().seen = Some(Vec::new());
        sieve.search(&[block], &mut batch, 0..tables.region.zmax() + 1);
        (sieve.take().unwrap().0.digest, sieve.candidates().seen.take().unwrap())
    });
    let k = tables.target.size();
    seen.retain(|&(sum, w)| MODULI.iter().all(|&q| legendre_passes(k, sum, w, q.into())));
    seen.sort();
    (digest, seen)
}

#[test]
fn a_hunt_sieves_exactly_the_lanes_that_it_wants_however_they_are_gathered() {
    let (mut rng, mut survivors) = (Rng::with_seed(21), 0);
    for (k, count) in [3, 33, 114, 627, 732, 975].into_iter().flat_map(|k| [(k, 60), (k, 900), (k, 70_000)]) {
        let mut primes = Vec::from_iter((0..count).map(|at| random_prime(&mut rng, k, 28 + at % 3)));
        // The least share a prime with the fixed part, or lie on the shelves that are seldom used.
        let shared = random_prime(&mut rng, k, 12);
        let small = (5..40).filter(|&p| is_prime(p)).filter_map(|p| roots_mod_power(k, p, 1));
        let (small, fixed) = (Vec::from_iter(small), random_fixed(&mut rng, k, 5).times(&shared));
        for small in small.iter().filter(|small| !fixed.modulus.is_multiple_of(small.modulus)) {
            primes.extend([25, 26].map(|bits| small.times(&random_prime(&mut rng, k, bits))));
        }
        primes.extend(small.iter().map(|small| small.times(&shared)).chain([shared.clone()]));
        let lanes_of =
            |roots: &Roots| Vec::from_iter(roots.iter().map(|root| Lane { modulus: roots.modulus, root }));
        let lanes = Vec::from_iter(BTreeSet::from_iter(primes.iter().flat_map(lanes_of)));

        let (a, least) = (fixed.modulus, 1 << 20);
        let band = |eighths: u64, tiers: &str| format!("/d{}{tiers}", (a << 27) * eighths);
        let bands = [
            (1, ",40:0-3000,55:0-70000"),
            (2, ""),
            (3, ",0:0-147,45:0-600"),
            (5, ",30:0-600,45:0-2400,55:9-30000"),
        ];
        let table =
            format!("80-0ttftff-0qoqhoorrqhrh/p1e9{}", String::from_iter(bands.map(|(a, b)| band(a, b))));
        let bounds =
            Bounds { zmax: u128::from(a << 27) * 40_000, dmax: Some((a << 33).into()), ..Bounds::default() };
        let cuts = Cuts { table: Some(table.parse().unwrap()), ..Cuts::default() };
        let target = Target::new(i128::from(k) * if rng.bool() { 1 } else { -1 }).unwrap();
        let [hunt, rectangle] =
            [cuts, Cuts::default()].map(|cuts| SieveTables::new(target, Region::cut(bounds, cuts).unwrap()));

        // For these k, only one sign of D has a rule.
        let is_wanted = |lane: &&Lane| {
            let sums = [1, -1].map(|sign| sign * (a * lane.modulus) as i64);
            sums.into_iter()
                .any(|sum| hunt.congruences.rule(sum).is_some() && !hunt.heights(sum, 1).is_empty())
        };
        let wanted = Vec::from_iter(lanes.iter().filter(is_wanted).copied());
        let within = |(digest, mut seen): (u64, Vec<(i64, u128)>)| {
            seen.retain(|&(sum, w)| hunt.heights(sum, 1).contains(&w));
            (digest, seen)
        };
        let block = || Block { fixed: fixed.clone(), sizes: least..=1 << 33 };
        let expected = within(sieved(InstructionSet::detect(), &rectangle, block(), &wanted));
        for set in InstructionSet::available() {
            assert_eq!(within(sieved(set, &hunt, block(), &lanes)), expected, "k = {target}, a = {a}");
        }
        survivors += expected.1.len();
    }
    assert!(survivors > 20, "only {survivors} survivors were compared");
}

#[test]
fn exactly_the_naive_survivors_leave_each_small_wheel() {
    let (mut rng, mut survivors) = (Rng::with_seed(15), 0);
    for (k, stride) in TARGETS.into_iter().zip([1, 2, 9, 18, 81, 162].into_iter().cycle()) {
        let tables = tables(k, 1 << 94);
        for (index, modulus) in SMALL_WHEELS.into_iter().enumerate() {
            // Often d shares a prime with the wheel, or with the other half of one of its moduli.
            let factor = rng.choice([1, 1, 1, 5, 7, 11, 13, 17, 19, 5005]).unwrap();
            let sum = factor * rng.i64(1..1 << 40) * if rng.bool() { 1 } else { -1 };
            let (first, used) = (rng.u64(..1 << 30), rng.usize(3..=16));
            let terms = modulus * rng.choice([1, 63, 64]).unwrap();
            let height = |term: u64| u128::from(sum.unsigned_abs()) * u128::from(first + stride * term);
            let survives =
                |&term: &u64| MODULI[..used].iter().all(|&q| legendre_passes(k, sum, height(term), q.into()));
            let expected = Vec::from_iter((0..terms).filter(survives));

            let indices = MODULI.map(u64::from).map(|q| {
                let row = (sum.rem_euclid(q as i64) as u64).pow(3) % q;
                (256 * row + first * cubes_numbers::modular::inverse(8 * stride % q, q) % q) as u16
            });
            let wheel = tables.strides.small_wheel(stride as u16, index);
            for set in InstructionSet::available() {
                let mut seen = Vec::new();
                with_simd!(set, simd => wheel.each_class(simd, &indices, |class, place| {
                    let bits = (0..used).fold(u64::MAX, |bits, at| bits & word(&wheel.term_rows[at], place[at].into()));
                    seen.extend((0..64).filter(|n| bits >> n & 1 == 1).map(|n| u64::from(class) + modulus * n));
                }));
                seen.retain(|&term| term < terms);
                seen.sort();
                assert_eq!(seen, expected, "k = {k}, D = {sum}, wheel {modulus}");
            }
            survivors += expected.len();
        }
    }
    assert!(survivors > 1000, "only {survivors} survivors were compared");
}

#[test]
fn a_plan_locates_the_moduli_of_its_wheel_however_little_would_survive() {
    let (tables, ratios) = (tables(114, 1 << 94), 0..1 << 27);
    let plan = SievePlan::new(
        Portable,
        &tables.strides,
        1,
        18,
        Reach { top_multiple: None, ratios, leakiness: 0.0 },
    );
    assert_eq!(plan.moduli(), MODULI[..CLASS_MODULI]);
}
