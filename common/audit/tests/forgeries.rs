//! A forger who does most of the work, invents the rest as well as can be, and mends every sum and hash.
//!
//! The reader here searches nothing again, as for a region of core-years.

use cubes_audit::ledger::{Row, header};
use cubes_audit::{Auditor, Bundle, Certificate, Effort, Judgement, Verdict, verify};
use cubes_common::{Bounds, Interval, Position, Region, Tally, Target, Witness, Witnesses};
use cubes_kernel::{CoreClock, InstructionSet, Kernel, Measure, Till, WitnessModel, count_primes};
use cubes_messages::v1;
use cubes_reference::Reference;
use fastrand::Rng;
use serde_json::{Value, json};
use std::collections::{BTreeMap, HashSet};
use std::sync::LazyLock;
use std::sync::atomic::AtomicBool;

const NO_SEARCH: Effort = Effort { recount_seconds: 0.0, search_seconds: Some(0.0) };
const FIRST_P: u64 = 10u64.pow(12);
const WIDTH: u64 = 20_000;
const WEIGHTS: &str = "80-0ttftff-0qoqhoorrqhrh";

/// All that an honest search turns up.
struct Truth {
    target: Target,
    region: Region,
    model: WitnessModel,
    /// The best first.
    receipts: Vec<Found>,
}

struct Found {
    pair: Witness,
    position: Position,
    is_witness: bool,
}

/// Whether the forger's own search met a pair.
type Searched = Box<dyn Fn(&Found) -> bool>;

static TRUTH: LazyLock<Truth> = LazyLock::new(|| {
    let [pmin, pmax] = [FIRST_P, FIRST_P + WIDTH - 1].map(|p| Some(p.into()));
    let bounds = Bounds { zmax: 2 * 10u128.pow(20), dmax: Some(10u128.pow(18)), pmin, pmax, beyond: None };
    let (target, region) = (Target::new(114).unwrap(), Region::new(bounds).unwrap());
    let (kernel, till) = (Kernel::new(target, region, InstructionSet::detect()), Till::new(0.0));
    kernel.sweep_on(&CoreClock::default(), &till, &region.interval(), 2, &AtomicBool::new(false), drop);
    let (reference, mut all) = (Reference::new(target, region), till.take());
    all.sort_by(|a, b| b.worth.total_cmp(&a.worth));
    let mut seen = HashSet::new();
    let pairs = all.iter().map(|receipt| receipt.pair).filter(|&pair| seen.insert(pair));
    let found = |pair| Found {
        pair,
        position: reference.locate_receipt(pair).unwrap(),
        is_witness: reference.is_witness(pair),
    };
    let model = WitnessModel::new(target, &region).unwrap();
    Truth { target, region, model, receipts: pairs.map(found).collect() }
});

/// A search that costs at most four fifths of the one that is claimed.
fn skimp(kind: u32, rng: &mut Rng) -> Searched {
    let Truth { target, region, .. } = *TRUTH;
    let (whole, cost) = (region.interval(), Measure::cost(target, &region));
    let most = 0.8 * cost.of(&whole);
    // The largest of some ever smaller regions that is cheap enough.
    let narrowed = |cuts: &dyn Fn(f64) -> String| -> Searched {
        let regions = (1..200)
            .map(|step| Region::cut(region.bounds(), cuts(f64::from(step)).parse().unwrap()).unwrap());
        let done = { regions }.find(|done| Measure::cost(target, done).of(&whole) <= most).unwrap();
        Box::new(move |found| done.heights(found.pair.sum, found.position.p()).contains(&found.position.z()))
    };
    let table = |band: String| format!("table={WEIGHTS}/p2e12/{band}");
    match kind % 7 {
        0 => narrowed(&|step| table(format!("d{:.0},0:0-1e9", 1e18 * 0.98f64.powf(step)))),
        1 => narrowed(&|step| format!("dmin={:.0}", 1e14 * 1.2f64.powf(step))),
        // The high z, and the unlikely D, have the fewest witnesses for their cost.
        2 => narrowed(&|step| table(format!("d1e18,0:0-{:.0}", 1e5 * 0.9f64.powf(step)))),
        3 => narrowed(&|step| table(format!("d1e18,{step}:0-1e9"))),
        // A sieve that passes over what the thinning drops.
        4 => Box::new(|found| found.is_witness),
        5 => {
            let end = cost.cut(&whole, 0.98 * most);
            Box::new(move |found| found.position < end)
        }
        _ => {
            let mut primes = Vec::from_iter(
                (FIRST_P..FIRST_P + WIDTH).filter(|&p| Reference::position(p as i64, 1).p() == p),
            );
            rng.shuffle(&mut primes);
            let mut spent = 0.0;
            primes.retain(|&p| {
                spent += cost.of(&between(p, p + 1));
                spent <= most
            });
            Box::new(move |found| primes.contains(&found.position.p()))
        }
    }
}

fn between(start: u64, end: u64) -> Interval {
    Interval { start: Position::at_prime(start), end: Position::at_prime(end) }
}

/// The region in one interval, in a few or in many, or padded with slices that hold nothing.
fn cuts(rng: &mut Rng) -> Vec<Interval> {
    let count = [0, 3, 20][rng.usize(..3)];
    let mut cuts = Vec::from_iter((0..count).map(|_| Position::at_prime(FIRST_P + rng.u64(..WIDTH))));
    if rng.bool() {
        cuts.extend((1..50).map(|z| Position::new(vec![FIRST_P], z)));
    }
    cuts.extend([FIRST_P, FIRST_P + WIDTH].map(Position::at_prime));
    cuts.sort();
    cuts.dedup();
    cuts.windows(2).map(|pair| Interval { start: pair[0].clone(), end: pair[1].clone() }).collect()
}

/// With true primes, and with as many witnesses as the audit will expect, if those that were found are too few.
fn row(interval: Interval, searched: &Searched, kernel_version: u32) -> Row {
    let within = TRUTH.receipts.iter().filter(|found| found.is_witness && interval.contains(&found.position));
    let (mut witnesses, mut skipped) = (Witnesses::default(), 0);
    within.for_each(|found| if searched(found) { witnesses.insert(found.pair) } else { skipped += 1 });
    if skipped > 0 && witnesses.count > Witnesses::KEPT as u64 {
        witnesses.count = witnesses.count.max(TRUTH.model.predict(&interval).expected as u64);
    }
    if kernel_version < 2 {
        witnesses = Witnesses::new(0, 0, true, []);
    }
    let primes = TRUTH.region.prime_ranges(&interval).into_iter().map(count_primes).sum();
    let tally = Tally { primes, roots: 700_000 * u128::from(primes), digest: 1, witnesses };
    Row::new(interval, tally, kernel_version, 0, "node".into())
}

/// The product's own audit does the mending. Whatever it objects to is left out of the certificate.
fn certify(name: &str, rows: &[Row], searched: &Searched) -> (Certificate, Vec<String>) {
    let search = v1::Search::new(TRUTH.target, &TRUTH.region);
    let ledger = Vec::from_iter(header(&search).into_iter().chain(rows.iter().map(Row::to_string)));
    let mut auditor = Auditor::new(TRUTH.target, TRUTH.region, &[], true);
    ledger.iter().for_each(|line| auditor.read(line));
    let found = TRUTH.receipts.iter().filter(|found| searched(found)).take(5000);
    auditor.take_receipts(&Vec::from_iter(found.map(|found| found.pair.to_string())));
    let campaign = Some(v1::Campaign { name: name.into(), search: Some(search), ..Default::default() });
    let mut audit = v1::Audit { campaign, faults: Vec::new(), ..auditor.finish(NO_SEARCH).audit };
    audit.evidence.as_mut().unwrap().is_all_searched_again = true;
    (Certificate::new(audit, Vec::new()).unwrap(), ledger)
}

fn judge(file: Value, ledger: Option<Vec<String>>) -> Judgement {
    verify(vec![file], ledger.map(|lines| lines.into_iter().map(Ok)), NO_SEARCH).unwrap().judgement
}

fn everything() -> Searched {
    Box::new(|_| true)
}

#[test]
fn all_of_the_work_holds_however_its_ledger_is_cut() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..3 {
        let rows = Vec::from_iter(cuts(&mut rng).into_iter().map(|interval| row(interval, &everything(), 3)));
        let (certificate, ledger) = certify("c", &rows, &everything());
        for ledger in [None, Some(ledger)] {
            let judgement = judge(json!(certificate), ledger);
            assert_eq!(judgement.verdict, Verdict::Holds, "{judgement:?}");
        }
    }
}

#[test]
fn four_fifths_of_the_work_never_hold() {
    let (mut rng, mut faultless) = (Rng::with_seed(2), 0);
    for round in 0..28 {
        let searched = skimp(round, &mut rng);
        let relabels = round >= 21;
        let rows = cuts(&mut rng).into_iter().map(|interval| {
            row(interval, &searched, if relabels { [0, 1, 1, 2, 99][rng.usize(..5)] } else { 3 })
        });
        let (certificate, ledger) = certify("c", &Vec::from_iter(rows), &searched);
        let judgement = judge(json!(certificate), rng.bool().then_some(ledger));
        assert!(
            judgement.verdict != Verdict::Holds && judgement.share_shown < 0.8,
            "round {round}: {judgement:?}"
        );
        faultless += u32::from(judgement.verdict == Verdict::Unsupported);
    }
    assert!(faultless >= 14, "only {faultless} forgeries were good enough to need the receipts");
}

#[test]
fn receipts_count_once_and_only_in_the_ground_that_is_claimed() {
    let half = FIRST_P + WIDTH / 2;
    let first_half = || -> Searched { Box::new(move |found| found.position.p() < half) };
    let (whole, _) = certify("c", &[row(between(FIRST_P, FIRST_P + WIDTH), &first_half(), 3)], &first_half());
    let mut repeated = json!(whole);
    let some = repeated["receipts"].as_array().unwrap()[..2048].to_vec();
    repeated["receipts"] = json!([&some[..], &some].concat());
    assert!(judge(repeated, None).share_shown < 0.5);

    let (second, _) = certify("c", &[row(between(half, FIRST_P + WIDTH), &everything(), 3)], &first_half());
    assert_eq!(judge(json!(second), None).verdict, Verdict::Unsupported);
    let mut borrowed = json!(second);
    borrowed["receipts"] = json!(some);
    assert!(judge(borrowed, None).faults[0].contains("no receipt of the ground that is claimed"));
}

#[test]
fn each_stage_of_a_bundle_must_show_its_own_work() {
    let stage = |name, end, searched: &Searched| {
        certify(name, &[row(between(FIRST_P, end), &everything(), 3)], searched).0
    };
    let honest = ["one", "other"].map(|name| stage(name, FIRST_P + WIDTH, &everything()));
    let judgement = judge(json!(Bundle::new(honest.to_vec(), Vec::new())), None);
    assert!(judgement.verdict == Verdict::Holds && judgement.receipts < 2 * 4096, "{judgement:?}");
    let invented = stage("small", FIRST_P + WIDTH / 50, &(Box::new(|_: &Found| false) as Searched));
    let judgement = judge(json!(Bundle::new([&honest[..], &[invented]].concat(), Vec::new())), None);
    assert!(judgement.doubts[0].ends_with("in \"small\""), "{judgement:?}");
}

/// The forger has the receipts of an honest certificate for nothing, and claims other ground with them.
#[test]
fn borrowed_receipts_show_nothing() {
    let (honest, _) = certify("c", &[row(TRUTH.region.interval(), &everything(), 3)], &everything());
    let lent = Vec::from_iter(
        json!(honest)["receipts"]
            .as_array()
            .unwrap()
            .iter()
            .map(|text| text.as_str().unwrap().parse::<Witness>().unwrap()),
    );
    let share_shown = |region: Region| {
        let mut auditor = Auditor::new(TRUTH.target, region, &[], false);
        auditor.read(&Row::new(region.interval(), Tally::default(), 3, 0, "node".into()).to_string());
        auditor.take_receipts(&Vec::from_iter(lent.iter().map(Witness::to_string)));
        let audit = auditor.finish(NO_SEARCH).audit;
        assert!(audit.receipts.len() >= 1000, "{}", audit.receipts.len());
        audit.share_shown
    };
    // In any other search they draw new lots, and are then a small part of all the pairs that there are.
    let bounds = TRUTH.region.bounds();
    assert!(share_shown(TRUTH.region) > 0.8);
    assert!(share_shown(Region::new(Bounds { zmax: bounds.zmax + 1, ..bounds }).unwrap()) < 0.7);

    // A band of one d and one ratio around each pair, and a last band of ground that nobody searched.
    let slivers =
        BTreeMap::from_iter(lent[..1500].iter().map(|pair| (pair.sum.unsigned_abs(), pair.z.unsigned_abs())));
    let bands = String::from_iter(slivers.into_iter().map(|(d, z)| {
        let ratio = z / u128::from(d);
        format!("/d{}/d{d},0:{ratio}-{}", d - 1, ratio + 1)
    }));
    let table = format!("table={WEIGHTS}/p2e12{bands}/d1e18/d1.1e18,0:0-200").parse().unwrap();
    let wider = Bounds { dmax: Some(11 * 10u128.pow(17)), ..bounds };
    assert!(share_shown(Region::cut(wider, table).unwrap()) < 0.05);
}
