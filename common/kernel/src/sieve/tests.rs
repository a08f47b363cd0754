//! Each stage against a naive version, on random inputs of full size. Real solutions are too rare for that.

use super::candidates::{Candidates, Filter};
use super::fractions::{Factor, half_step};
use super::lanes::MODULI;
use super::progression::Progression;
use super::short::rows::word;
use super::short::small_wheel::{CLASS_MODULI, SMALL_WHEELS};
use super::short::{Reach, SievePlan};
use super::*;
use crate::roots::{Lane, Roots, roots_mod_power};
use crate::simd::{InstructionSet, Portable, Simd, Vector, with_simd};
use crate::stop::Stop;
use cubes_common::{Bounds, Cuts};
use cubes_numbers::modular::{factorise, is_prime};
use fastrand::Rng;
use std::collections::BTreeSet;

static STOP: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
const TARGETS: [u64; 12] = [3, 33, 42, 114, 375, 732, 975, 1, 2, 10, 81, 999_999_937];

fn tables(k: u64, zmax: u128) -> SieveTables {
    let region = Region::new(Bounds { zmax, dmax: Some((1 << 63) - 1), ..Bounds::default() }).unwrap();
    SieveTables::new(Target::new(k.into()).unwrap(), region)
}

/// Whether some x has x³ + (D − x)³ + z³ ≡ k (mod q).
fn solvable(k: u64, sum: i64, z: i128, q: i128) -> bool {
    let (sum, z) = (i128::from(sum) % q, z % q);
    let [sum, z, k, q] = [sum, z, k.into(), q].map(|n| n as i64);
    (0..q).any(|x| (x.pow(3) + (sum - x).pow(3) + z.pow(3) - k) % q == 0)
}

/// The Legendre test modulo each prime of q, which passes whatever it cannot decide.
fn legendre_passes(k: u64, sum: i64, w: u128, q: u64) -> bool {
    let z = -i128::from(sum.signum()) * w as i128;
    factorise(q).iter().all(|&(p, _)| sum % p as i64 == 0 || solvable(k, sum, z, p.into()))
}

/// Roots modulo a random prime of about this many bits.
fn random_prime(rng: &mut Rng, k: u64, bits: u32) -> Roots {
    let mut primes = (rng.u64(1 << (bits - 1)..3 << (bits - 2))..).filter(|&p| p > 3 && is_prime(p));
    primes.find_map(|p| roots_mod_power(k, p, 1)).unwrap()
}

/// Roots modulo a random number of about this many bits, often with small primes in it.
fn random_fixed(rng: &mut Rng, k: u64, bits: u32) -> Roots {
    let small = [2, 3, 5, 7, 13]
        .into_iter()
        .filter_map(|p| roots_mod_power(k, p, rng.u32(1..=2)).filter(|_| rng.u8(..3) == 0));
    let small = small.fold(Roots::one(), |all, one| {
        if (all.modulus * one.modulus) >> bits == 0 { all.times(&one) } else { all }
    });
    match bits.saturating_sub(small.modulus.ilog2() + 1) {
        left @ 6.. => small.times(&random_prime(rng, k, left)),
        _ => small,
    }
}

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

/// Sieves one random block, and compares its candidates with those of trying every term.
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
    let tables = tables(k, zmax);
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
                let reach = Reach {
                    top_multiple: Some(top_multiple),
                    top_ratio: top_multiple / u128::from(members[0]),
                    leakiness: 1.0,
                };
                let moduli =
                    &MODULI[..SievePlan::new(simd, &tables.strides, signed_fixed, rule.stride, reach).used];
                let (d, stride) = (u128::from(roots.modulus), u128::from(rule.stride));
                for root in roots.iter().map(u128::from) {
                    let least = 3 * d + if sum < 0 { root } else { (d - root) % d };
                    let first = (0..stride)
                        .map(|i| least + i * d)
                        .find(|w| w % stride == d * u128::from(rule.residue) % stride);
                    let terms = (0..).map(|t| first.unwrap() + t * stride * d).take_while(|&w| w <= zmax);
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
    // The fixed part crosses each size at which j takes another multiplication or another ring. The lanes
    // cross 2^31, 2^47 and 2^49, and d passes 2^62.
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
    ];
    let sets = Vec::from_iter(InstructionSet::available());
    cubes_planner::map_on_threads(&sets, sets.len(), |&set| {
        let (mut rng, mut survivors) = (Rng::with_seed(6), 0);
        for k in TARGETS {
            for size in sizes {
                for ratio in rng.choose_multiple([4, 12, 54, 54, 1100, 3000, 7000, 30_000, 150_000], 2) {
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
    let (tables, top_ratio) = (tables(114, 1 << 94), 1 << 27);
    let plan = SievePlan::new(
        Portable,
        &tables.strides,
        1,
        18,
        Reach { top_multiple: None, top_ratio, leakiness: 0.0 },
    );
    assert!(plan.wheel.is_some() && plan.used >= CLASS_MODULI);
}

fn random_progression(rng: &mut Rng, tables: &SieveTables, terms: u128) -> Option<Progression> {
    let bits = rng.u32(1..62);
    let roots = random_fixed(rng, tables.target.size(), bits);
    let sum = roots.modulus as i64 * if rng.bool() { 1 } else { -1 };
    let (rule, d) = (tables.congruences.rule(sum)?, u128::from(roots.modulus));
    let (stride, root) = (u128::from(rule.stride), u128::from(roots.iter().last()?));
    let least = if sum < 0 { root } else { d - root };
    let first =
        (0..stride).map(|i| least + i * d).find(|w| w % stride == d * u128::from(rule.residue) % stride)?;
    let start = rng.u128(..1 << 94);
    Some(Progression::new(sum, first, rule.stride).within(start..start + terms * stride * d))
}

#[test]
fn the_wheel_keeps_every_term_that_its_spokes_allow_and_none_twice() {
    for set in InstructionSet::available() {
        let (mut rng, mut kept, mut visited) = (Rng::with_seed(7), 0, 0);
        for k in TARGETS {
            let tables = tables(k, 1 << 94);
            for terms in [1, 700, 50_000, 1 << 20, 1 << 22].repeat(3) {
                let Some(progression) = random_progression(&mut rng, &tables, terms) else { continue };
                // With every spoke nothing would be left to compare, so take a random few.
                let mut spokes = progression.spokes(&tables);
                spokes.retain(|spoke| rng.u8(..3) == 0 && spoke.modulus() % 2 == 1);
                spokes.truncate(9);
                let allowed =
                    |&t: &u128| spokes.iter().all(|spoke| spoke.allowed[t as usize % spoke.allowed.len()]);
                let term = |t: u128| (progression.sum, progression.first + t * progression.step);
                let expected: Vec<_> = (0..terms).filter(allowed).map(term).collect();

                let mut out = Candidates::new(&tables);
                (out.heights, out.seen) = (0..1 << 95, Some(Vec::new()));
                with_simd!(set, simd => long::search(simd, &progression, spokes, &mut Stop::new(&STOP), &mut out));
                out.flush(Portable);
                let mut seen = out.seen.unwrap();
                seen.sort();
                assert_eq!(seen, expected, "k = {k}, {progression:?}");
                (kept, visited) = (kept + seen.len(), visited + 1);
            }
        }
        assert!(kept > 100_000 && visited > 50);
    }
}

#[test]
fn a_progression_that_would_take_hours_heeds_a_stop() {
    let (tables, flag) = (tables(114, 1 << 94), std::sync::atomic::AtomicBool::new(true));
    let rule = tables.congruences.rule(1).unwrap();
    let progression = Progression::new(1, rule.residue.into(), rule.stride).within(1 << 20..1 << 63);
    let (mut stop, mut out) = (Stop::new(&flag), Candidates::new(&tables));
    long::search(Portable, &progression, progression.spokes(&tables), &mut stop, &mut out);
    assert!(stop.has_stopped());
}

#[test]
fn an_offset_is_exact_with_every_factor_and_the_largest_variables() {
    for q in MODULI {
        for (per_j, per_i) in
            (0..u64::from(q)).flat_map(|per_j| (0..u64::from(q)).map(move |per_i| (per_j, per_i)))
        {
            let (of_j, of_i) = (Factor::for_limbs::<4>(per_j, q), Factor::new(per_i, q));
            let small =
                |factor: Factor, n: u16| factor.splat(Portable).of_small(Portable.splat(n)).to_array()[0];
            // Each error is in proportion to its variable, so the worst sum is at a corner.
            for corner in 0..16 {
                let [ratio, i, limb, top] = [(1, q + 1), (2, 164), (4, u16::MAX), (8, 127)]
                    .map(|(bit, most)| if corner & bit == 0 { 0 } else { most });
                let terms = [small(of_j[0], ratio), small(of_i, i), small(of_j[3], top)];
                let limbs = of_j[..3].iter().map(|factor| factor.of_constant(limb));
                let sum = limbs.chain(terms).fold(half_step(q), u16::wrapping_add);
                let j = u128::from(limb) * 0x1_0001_0001 + (u128::from(top) << 48);
                let exact = (j + u128::from(ratio)) * u128::from(per_j) + u128::from(i) * u128::from(per_i);
                assert_eq!((u128::from(sum) * u128::from(q)) >> 16, exact % u128::from(q), "modulo {q}");
            }
        }
    }
}

#[test]
fn spokes_allow_every_term_that_is_locally_solvable() {
    let mut rng = Rng::with_seed(8);
    for k in TARGETS.into_iter().filter(|&k| k != 3) {
        let tables = tables(k, 1 << 94);
        for progression in (0..30).filter_map(|_| random_progression(&mut rng, &tables, 1000)) {
            for spoke in progression.spokes(&tables) {
                let (p, _) = factorise(spoke.modulus())[0];
                let power = p.pow(cubes_numbers::modular::split_off(p, progression.sum.unsigned_abs()).0);
                let modulus = if p == 3 { 243 } else { power * spoke.modulus() };
                for t in (0..2 * spoke.modulus()).filter(|_| modulus < 5000) {
                    let w = (progression.first + u128::from(t) * progression.step) as i128;
                    let naive = solvable(
                        k,
                        progression.sum,
                        -i128::from(progression.sum.signum()) * w,
                        modulus.into(),
                    );
                    assert_eq!(
                        spoke.allowed[(t % spoke.modulus()) as usize],
                        naive,
                        "k = {k}, mod {modulus}, {progression:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_filter_is_the_legendre_test() {
    let (mut rng, mut passed) = (Rng::with_seed(9), 0);
    let tables = tables(114, 1 << 94);
    let mut scratch = bytemuck::zeroed_box();
    for primes in [&tables.legendre[3..19], &tables.legendre[legendre::SIEVE_PRIMES..]] {
        let (filter, passed_before) = (Filter::new(primes), passed);
        for _ in 0..3000 {
            let pairs = [(); 128]
                .map(|()| (rng.i64(-i64::MAX..) >> rng.u32(..40), rng.u128(..1 << 95) >> rng.u32(..60)));
            let passes = |&(sum, w): &(i64, u128)| {
                primes.iter().all(|table| legendre_passes(114, sum, w, table.q.into()))
            };
            let naive = Vec::from_iter(pairs.into_iter().filter(passes));
            for set in InstructionSet::available() {
                let mut seen = Vec::new();
                with_simd!(set, simd => filter.each_passing(simd, &pairs, &mut scratch, |sum, w| seen.push((sum, w))));
                assert_eq!(seen, naive);
            }
            passed += naive.len();
        }
        assert!(passed > passed_before);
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
