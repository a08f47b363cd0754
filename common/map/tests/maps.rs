//! Hunts, certificates and reservations through maps, with the real kernel.

use cubes_audit::{Certificate, Effort, OwnWork};
use cubes_common::{Beyond, Bounds, Checkpoint, Interval, Region, Solution, Target};
use cubes_kernel::{InstructionSet, Kernel};
use cubes_map::{Contribution, Day, Line, Map, MapError, Visitor};
use cubes_planner::{Base, Ground, Levels, Patch, Stage, Territory, plan};
use std::collections::BTreeSet;

const HASH: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";
const SEARCHED: &str = "searched k=57 formula=1 beyond=none p=1..1e6 levels=0..40 on=2026-12-24 certificate=- \
                        solutions=4,-2,1;-38,34,25 by=Team  A, \"Zoë\" <b>=";

fn target(k: i128) -> Target {
    Target::new(k).unwrap()
}

fn day(text: &str) -> Day {
    text.parse().unwrap()
}

/// Searches a share of a region, and certifies that by a second search. `None` if it holds no whole p.
fn certified(k: Target, region: Region, share: f64) -> Option<Certificate> {
    let (kernel, whole) = (Kernel::new(k, region, InstructionSet::detect()), region.interval());
    let end =
        if share < 1.0 { kernel.cost().cut(&whole, share * kernel.cost().of(&whole)) } else { whole.end };
    let stage = Stage { k, region, done: kernel.search(&Interval { start: whole.start, end }, 1) };
    let effort = Effort { recount_seconds: 0.0, search_seconds: Some(0.0) };
    stage
        .covered()
        .map(|_| OwnWork::new("stage".into(), &stage, Vec::new(), 0.0).certify("somebody", effort).unwrap())
}

fn territory(map: &Map, k: Target, beyond: Beyond, name: Option<&str>, today: &Day) -> Territory {
    map.restrict(vec![Territory::new(k, &[beyond], None)], Visitor::new(name, today)).unwrap().remove(0)
}

/// By one complete search, whose rectangle holds all of the ground.
fn solutions_in(levels: &Levels, ground: &Ground, rectangles: &[Region]) -> BTreeSet<Solution> {
    let search = |&region: &Region| {
        Kernel::new(levels.k(), region, InstructionSet::detect()).search(&region.interval(), 2)
    };
    let all = rectangles.iter().map(search).flat_map(|Checkpoint { solutions, .. }| solutions);
    all.filter(|solution| levels.place(solution).is_some_and(|place| ground.contains(place))).collect()
}

/// Three copies of a map drift apart and are merged, while hunts finish, stop early, reserve, and get lost.
#[test]
fn no_mix_of_hunts_maps_and_reservations_leaves_a_gap_or_repeats_what_a_map_has() {
    let (mut rng, mut compared) = (fastrand::Rng::with_seed(1), 0);
    // Twice a cube has a solution in nearly every patch.
    for (k, beyond) in [(2, "0:0"), (-16, "300:20"), (57, "0:0")] {
        let (k, beyond, mut copies) = (target(k), beyond.parse().unwrap(), [(); 3].map(|()| Map::default()));
        let (levels, mut held) = (Levels::new(k, Base::of(&[beyond])), Vec::new());
        for step in 0..14 {
            let (at, today) = (rng.usize(..3), day(&format!("2026-01-{:02}", step + 1)));
            let name = [None, Some("a"), Some("b")][rng.usize(..3)];
            let own = territory(&copies[at], k, beyond, name, &today);
            let share =
                plan(std::slice::from_ref(&own), 0.02 + 0.02 * rng.f64(), Some(rng.u64(..)), 1).remove(0);
            let chart = copies[at].chart(levels.clone(), &today);
            let others = chart.reservations.iter().take_while(|holder| Some(&*holder.name) != name);
            let mut taken = others.map(|holder| &holder.ground).chain([&chart.searched]);
            assert!(taken.all(|taken| share.ground.within(taken).is_empty()));
            let region = match rng.u8(..8) {
                0 | 1 => {
                    let until = day(&format!("2026-01-{:02}", step + rng.u8(1..6)));
                    copies[at].extend(Line::reserving(&levels, &share.ground, &until, name.unwrap_or("a")));
                    None
                }
                2 => {
                    copies[at] = format!("{}{}", copies[rng.usize(..3)], copies[at]).parse().unwrap();
                    None
                }
                3 => {
                    let bounds = Bounds {
                        zmax: rng.u128(1000..10_000_000),
                        pmin: Some(rng.u128(1..9)),
                        ..Bounds::default()
                    };
                    Region::new(bounds).ok().filter(|_| !chart.searched.is_empty())
                }
                _ => share.region,
            };
            let stages = Vec::from_iter(region.and_then(|region| certified(k, region, 2.0 * rng.f64())));
            held.extend(stages.iter().flat_map(Certificate::claimed).copied());
            let lines = copies[at].lines_for(&Contribution::new(&stages, HASH, None));
            copies[at].extend(lines);
        }
        let merged: Map = copies.map(|copy| copy.to_string()).concat().parse().unwrap();
        let chart = merged.chart(levels.clone(), &Day::today());
        for _ in 0..100_000 {
            let d = (rng.u64(..1 << 22) >> rng.u32(..22)).max(1);
            let (sum, p) = (d as i64 * if rng.bool() { 1 } else { -1 }, (d >> rng.u32(..22)).max(1));
            let height = u128::from(d) * (rng.u128(..1 << 26) >> rng.u32(..26));
            let is_possible =
                (d % 7 != 0) && (d % 13 != 0) && (height > beyond.zmax || u128::from(d) > beyond.dmax);
            if is_possible && chart.searched.contains((p, levels.of(sum, height))) {
                assert!(
                    held.iter().any(|region| region.heights(sum, p).contains(&height)),
                    "k = {k}: {sum}, {p}, {height}"
                );
            }
        }
        // For each size of d, a rectangle as high as the deepest level goes.
        let deepest = chart.searched.patches().iter().map(|patch| patch.levels.end).max().unwrap();
        let rectangle = |bits: u32| {
            let zmax = 600 << (bits + (u32::from(deepest) + 4).saturating_sub(4 * bits) / 5);
            Region::new(Bounds { zmax, dmax: Some(1 << bits), ..Bounds::default() }).unwrap()
        };
        let expected = solutions_in(
            &levels,
            &chart.searched,
            &Vec::from_iter((0..=u32::from(deepest) / 4 + 1).map(rectangle)),
        );
        let listed =
            chart.solutions.iter().filter(|found| chart.searched.contains(levels.place(found).unwrap()));
        assert_eq!(BTreeSet::from_iter(listed.cloned()), expected, "k = {k}");
        compared += expected.len();
    }
    assert!(compared > 100, "{compared}");
}

#[test]
fn a_reservation_holds_for_its_name_through_its_last_day() {
    let (k, none) = (target(57), "0:0".parse().unwrap());
    let reserved = Ground::from_iter([Patch::new(100..200, 0..50)]);
    let mut map = Map::default();
    map.extend(Line::reserving(&Levels::new(target(-57), Base::NONE), &reserved, &day("2026-02-28"), "a"));
    let free = |name, today| territory(&map, k, none, name, &day(today)).free();
    assert_eq!(free(Some("a"), "2026-02-28"), reserved);
    assert_eq!(
        [free(Some("b"), "2026-02-28"), free(None, "2025-01-01")],
        [(); 2].map(|()| Ground::whole().without(&reserved))
    );
    assert_eq!([free(Some("a"), "2026-03-01"), free(None, "2026-03-01")], [(); 2].map(|()| Ground::whole()));
}

#[test]
fn a_hunt_takes_the_maps_base_unless_it_has_another_of_its_own() {
    let (map, today): (Map, _) = (SEARCHED.parse().unwrap(), Day::today());
    let restrict = |beyond: &[Beyond]| {
        map.restrict(vec![Territory::new(target(57), beyond, None)], Visitor::new(None, &today))
    };
    assert_eq!(*restrict(&[]).unwrap()[0].levels.base(), Base::NONE);
    assert!(matches!(restrict(&["5:5".parse().unwrap()]), Err(MapError::OtherBase { .. })));
}

#[test]
fn no_map_moves_an_open_k_from_its_published_base() {
    let today = Day::today();
    for base in ["none", "1e22:1e20"] {
        let line = format!("reserved k=114 formula=1 beyond={base} p=1..9 levels=0..9 until=2026-01-01 by=a");
        let open = Territory::new(target(114), &[], None);
        let restricted =
            line.parse::<Map>().unwrap().restrict(vec![open.clone()], Visitor::new(None, &today));
        assert_eq!(restricted.unwrap()[0].levels.base(), open.levels.base());
    }
}

#[test]
fn a_reservation_with_no_pair_left_confines_nobody() {
    let (k, today, mut map) = (target(57), Day::today(), Map::default());
    let above_every_d = Ground::from_iter([Patch::new(1 << 20..1 << 30, 0..50)]);
    map.extend(Line::reserving(&Levels::new(k, Base::NONE), &above_every_d, &today, "a"));
    assert_eq!(territory(&map, k, "0:0".parse().unwrap(), Some("a"), &today).free(), Ground::whole());
}

#[test]
fn ground_that_two_have_reserved_goes_to_one_of_them() {
    let (k, none, today) = (target(57), "0:0".parse().unwrap(), Day::today());
    let ground = |primes| Ground::from_iter([Patch::new(primes, 0..50)]);
    let mut map = Map::default();
    for (name, primes) in [("b", 20..40), ("a", 10..30)] {
        map.extend(Line::reserving(&Levels::new(k, Base::NONE), &ground(primes), &today, name));
    }
    let free = ["a", "b"].map(|name| territory(&map, k, none, Some(name), &today).free());
    assert_eq!(free, [ground(10..30), ground(30..40)]);
}

#[test]
fn a_line_comes_back_as_it_was_whatever_stands_around_it() {
    let conflict = format!("\u{feff}# remark\r\n<<<<<<< HEAD\r\n\t{SEARCHED} \r=======\n\n>>>>>>> theirs");
    assert_eq!(conflict.parse::<Map>().unwrap().to_string(), format!("{SEARCHED}\n"));
}

#[test]
fn a_line_that_is_cut_short_or_false_is_refused_with_its_number_and_its_cause() {
    let fault = |line: &str| format!("# remark\n{line}").parse::<Map>().unwrap_err().to_string();
    for (from, to, cause) in [
        ("searched", "{", "is this a map?"),
        ("k=57", "k=58", "±4 mod 9"),
        ("k=57", "k=-57", "only positive"),
        ("formula=1", "formula=2", "newer one"),
        ("none", "1e30:1", "`beyond=`"),
        ("p=1..", "p=0..", "from 1 to 9223372036854775807"),
        ("0..40", "41..40", "`levels=`"),
        ("0..40", "0..320", "from 0 to 319"),
        ("12-24", "02-30", "not a date"),
        ("certificate=-", "certificate=ab", "SHA-256"),
        (",25", ",26", "the cubes add up to"),
        ("Zoë", "\u{1b}[2J", "control character"),
    ] {
        let fault = fault(&SEARCHED.replace(from, to));
        assert!(fault.starts_with("line 2: ") && fault.contains(cause), "{fault}");
    }
    (1..SEARCHED.find("by=").unwrap() + 4)
        .for_each(|end| assert!(fault(&SEARCHED[..end]).starts_with("line 2: ")));
}

#[test]
fn a_solution_outside_the_whole_levels_of_its_search_is_kept() {
    let region = Region::new(Bounds { zmax: 200_000, ..Bounds::default() }).unwrap();
    let stages = [certified(target(-39), region, 1.0).unwrap()];
    let lines = Map::default().lines_for(&Contribution::new(&stages, HASH, Some("a\nb")));
    let found = lines.iter().map(Line::to_string).find(|line| line.starts_with("found k=39 ")).unwrap();
    assert!(found.ends_with("solutions=-159380,134476,117367 by=a b"), "{found}");
}
