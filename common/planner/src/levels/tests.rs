use super::*;
use cubes_common::{Band, Beyond, Bounds, Cuts, Region, Sheet, Table, Tier};
use fastrand::Rng;

fn target(k: i64) -> Target {
    Target::new(k.into()).unwrap()
}

/// Spread evenly over its size in bits.
fn spread(rng: &mut Rng, bits: u32) -> u128 {
    (rng.u128(..1 << bits) >> rng.u32(..bits)).max(1)
}

fn some_levels(rng: &mut Rng, bits: u32) -> Levels {
    let k = std::iter::repeat_with(|| rng.i128(-999..1000)).find_map(|k| Target::new(k).ok()).unwrap();
    let rectangles = Vec::from_iter(
        (0..rng.u8(..3)).map(|_| Beyond { zmax: spread(rng, bits + 8), dmax: spread(rng, bits) }),
    );
    let is_height = published_height(k) && rng.u8(..4) == 0;
    Levels::new(k, if is_height { Base::Height } else { Base::of(&rectangles) })
}

fn published_height(k: Target) -> bool {
    crate::published::base(k) == Base::Height
}

/// A D that can have a solution, a p that it could have, and a |z|.
fn some_point(rng: &mut Rng, levels: &Levels, bits: u32) -> (i64, u64, u128) {
    let possible = Vec::from_iter(possible_sums(levels.k));
    let mut sums = std::iter::repeat_with(|| spread(rng, bits) as i64 * if rng.bool() { 1 } else { -1 });
    let sum = sums.find(|sum| possible.contains(&sum.rem_euclid(Weights::PERIOD))).unwrap();
    let d = sum.unsigned_abs();
    (
        sum,
        (spread(rng, bits) as u64).min(d),
        spread(rng, 30) * u128::from(d) + u128::from(rng.u64(..=1) * rng.u64(..d)) - 1,
    )
}

/// For a height, only if |x| is surely within it.
fn is_in_base(levels: &Levels, d: u64, height: u128) -> bool {
    let cube = |n: u128| Integer::from(n).pow(3u32);
    let room = || cube(Base::HEIGHT.into()) - cube(Base::HEIGHT.saturating_sub(d).into());
    levels.base.zmax(d) >= Some(height)
        || levels.base == Base::Height && cube(height) + levels.k.size() <= room()
}

/// By the words of [`Levels::definition`], and the lists in them.
fn level_as_worded(levels: &Levels, sum: i64, height: u128) -> i32 {
    let (words, d) = (levels.definition(), u128::from(sum.unsigned_abs()));
    let lists =
        words.split("$(").skip(1).map(|rest| Vec::from_iter(rest.split(")$").next().unwrap().split(", ")));
    let shortfall: i32 =
        lists.map(|list| list[sum.rem_euclid(list.len() as i64) as usize].parse::<i32>().unwrap()).sum();
    let span = if words.contains("(3 + 288") { 288 } else { 192 };
    let t = (0..).find(|t| height < (3 + (span << t)) * d).unwrap();
    let ell =
        |n: u128| (0..).find(|&bits| Integer::from(n).pow(4u32) < Integer::from(2) << bits as u32).unwrap();
    let floor = |n: i32, by: f64| (f64::from(n) / by).floor() as i32;
    let u = match levels.base {
        Base::Height => Some(floor(2 * (199 - ell(d)), 3.0) + 2),
        _ => levels
            .base
            .rectangles()
            .iter()
            .filter(|left| d <= left.dmax)
            .map(|left| ell(left.zmax) - ell(d))
            .max(),
    };
    let g = u.map_or(0, |u| (floor(u, 2.0) - 2).max(floor(5 * u, 4.0) - 25));
    ell(d) + (shortfall - 5).max(0) + g.max(if t == 0 { 0 } else { 5 * t + 6 })
}

#[test]
fn a_level_is_what_its_definition_says() {
    let rng = &mut Rng::with_seed(1);
    for levels in Vec::from_iter((0..40).map(|_| some_levels(rng, 50))) {
        for (sum, _, height) in (0..25).map(|_| some_point(rng, &levels, 60)) {
            assert_eq!(
                i32::from(levels.of(sum, height)),
                level_as_worded(&levels, sum, height),
                "{levels:?}: {sum}, {height}"
            );
            assert_eq!(
                Levels::new(target(-levels.k.get()), levels.base.clone()).of(-sum, height),
                levels.of(sum, height)
            );
        }
    }
}

/// If this fails, every stored map has changed its meaning.
#[test]
fn the_formula_is_frozen() {
    let (mut hash, mut words) = (0u64, 0u64);
    let mix = |hash: &mut u64, value: u64| *hash = (*hash ^ value).wrapping_mul(0x0100_0000_01b3);
    // Every k modulo 8·7·13, and so every kind of weight.
    for k in (1..2200).filter_map(|k| Target::new(k).ok()) {
        let levels = Levels::new(
            k,
            [Base::NONE, Base::Height, "1e19:185185185185185185".parse().unwrap()][k.get() as usize / 9 % 3]
                .clone(),
        );
        for n in 1..20 {
            mix(&mut hash, levels.of((-9i64).pow(n) / 2, 10u128.pow(n + n % 5)).into());
        }
        levels.definition().bytes().for_each(|byte| mix(&mut words, byte.into()));
    }
    assert_eq!((Levels::FORMULA, hash, words), (1, 2_433_452_756_616_187_842, 12_621_187_799_265_929_337));
    let levels = Levels::new(target(33), Base::NONE);
    let record =
        Solution::parse(target(33), ["8866128975287528", "-8778405442862239", "-2736111468807040"]).unwrap();
    assert_eq!(levels.place(&record), Some((87_723_532_425_289, 187)));
}

#[test]
fn a_region_holds_the_pairs_of_its_patches_and_gives_them_back() {
    let (rng, mut inside) = (&mut Rng::with_seed(2), 0);
    for levels in Vec::from_iter((0..60).map(|_| some_levels(rng, 30))) {
        let mut borders = Vec::from_iter((0..6).map(|_| spread(rng, 30) as u64));
        borders.sort();
        let mut patch = |pair: &[u64]| {
            let first = levels.shallowest() + rng.u16(..100);
            Patch::new(pair[0]..pair[1], first * rng.u16(..=1)..first + rng.u16(1..60))
        };
        let patches = Vec::from_iter(
            borders.windows(2).step_by(2).map(&mut patch).filter(|patch| !patch.primes.is_empty()),
        );
        let Some(region) = levels.region(&patches) else { continue };
        let (given, back) = (Ground::from_iter(patches), levels.ground(&[region]));
        assert_eq!(Levels::behind(levels.k, &region).unwrap().base, levels.base);
        for (sum, p, height) in (0..1500).map(|_| some_point(rng, &levels, 44)) {
            let (is_held, place) = (region.heights(sum, p).contains(&height), (p, levels.of(sum, height)));
            if is_in_base(&levels, sum.unsigned_abs(), height) {
                assert!(!is_held || levels.base == Base::Height);
            } else {
                assert_eq!(
                    [is_held, back.contains(place)],
                    [given.contains(place); 2],
                    "{sum}, {p}, {height}: {given:?}"
                );
                inside += u32::from(is_held);
            }
        }
    }
    assert!(inside > 3000, "{inside}");
}

#[test]
fn the_ground_of_any_regions_has_no_pair_that_they_lack() {
    let (rng, mut inside) = (&mut Rng::with_seed(3), 0);
    let region = |rng: &mut Rng| {
        let mut maybe = |bits| rng.bool().then(|| spread(rng, bits));
        let (dmax, pmin, dmin) = (maybe(22).map(|d| d + 8), maybe(4), maybe(3).and(maybe(3)));
        let bounds = Bounds {
            zmax: 1000 * maybe(30).unwrap_or(1 << 20),
            dmax,
            pmin,
            pmax: maybe(12).map(|p| p + 16),
            beyond: None,
        };
        let beyond = Vec::from_iter(
            maybe(14).and(maybe(14)).map(|zmax| Beyond { zmax, dmax: maybe(10).unwrap_or(3) }),
        );
        let has_table = rng.bool();
        let mut tier =
            |score| Tier { score, low: rng.u128(..4).saturating_sub(2) * 200, high: 200 + spread(rng, 24) };
        let mut sheet = |pmax| Sheet {
            pmax,
            bands: [5, 333, 70_000].map(|dmax| Band { dmax, tiers: [0, 40].map(&mut tier).into() }).into(),
        };
        let table =
            Table::new("80-0ttftff-0qoqhoorrqhrh".parse().unwrap(), vec![sheet(20), sheet(9000)]).ok();
        Region::cut(bounds, Cuts { beyond, dmin, table: table.filter(|_| has_table) }).unwrap()
    };
    for levels in Vec::from_iter((0..150).map(|_| some_levels(rng, 10))) {
        let regions = Vec::from_iter((0..rng.u8(1..4)).map(|_| region(rng)));
        let ground = levels.ground(&regions);
        for (sum, p, height) in (0..600).map(|_| some_point(rng, &levels, 16)) {
            if ground.contains((p, levels.of(sum, height)))
                && !is_in_base(&levels, sum.unsigned_abs(), height)
            {
                assert!(
                    regions.iter().any(|region| region.heights(sum, p).contains(&height)),
                    "{sum}, {p}, {height}: {regions:?}"
                );
                inside += 1;
            }
        }
    }
    assert!(inside > 3000, "{inside}");
}

#[test]
fn what_a_table_leaves_below_the_height_has_no_larger_x_and_is_nearly_all_of_it() {
    let levels = Levels::new(target(-996), Base::Height);
    for Strip { sizes, covered, .. } in levels.strips([]).into_iter().filter(|strip| strip.covered > 0) {
        for d in [*sizes.start(), *sizes.end()] {
            let height = covered * u128::from(d) - 1;
            // (x − y)² = (4(k − z³) − D³)/3D, at its largest.
            let square: Integer =
                (4 * (Integer::from(height).pow(3u32) + 996) - Integer::from(d).pow(3u32)) / (3 * d);
            assert!(square <= Integer::from(2 * Base::HEIGHT - d).square(), "{d}");
            assert!(1.13 * (covered + 2) as f64 > Base::ratio_at_height(d as f64), "{d}");
        }
    }
}

#[test]
fn a_base_is_read_as_it_is_written_and_has_one_form() {
    for text in ["none", "|x|<=1e15", "1e5:1000,1e6:10"] {
        assert_eq!(text.parse::<Base>().unwrap().to_string(), text);
    }
    assert_eq!("1e6:10,0:0,5:5,1e5:1e3,1e6:10".parse::<Base>().unwrap().to_string(), "1e5:1000,1e6:10");
    assert!(["", "|x|<=1e16", "1e30:1"].iter().all(|text| text.parse::<Base>().is_err()));
}
