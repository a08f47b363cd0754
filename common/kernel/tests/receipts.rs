//! Receipts, against the reference and against the work that their ground is owed.

use cubes_common::{Bounds, Cuts, Interval, Region, Target};
use cubes_kernel::{CoreClock, InstructionSet, Kernel, Receipt, Till, WorkModel};
use cubes_reference::Reference;
use std::sync::atomic::AtomicBool;

fn kernel(k: i128, [zmax, dmax, pmin, pmax]: [f64; 4], cuts: &str) -> Kernel {
    let [dmax, pmin, pmax] = [dmax, pmin, pmax].map(|bound| Some(bound as u128));
    let bounds = Bounds { zmax: zmax as u128, dmax, pmin, pmax, beyond: None };
    let region = Region::cut(bounds, if cuts.is_empty() { Cuts::default() } else { cuts.parse().unwrap() });
    Kernel::new(Target::new(k).unwrap(), region.unwrap(), InstructionSet::detect())
}

fn receipts(kernel: &Kernel, least_worth: f64) -> Vec<Receipt> {
    let (till, whole) = (Till::new(least_worth), kernel.region().interval());
    kernel.sweep_on(&CoreClock::default(), &till, &whole, 2, &AtomicBool::new(false), drop);
    let mut receipts = till.take();
    receipts.sort_by_key(|receipt| receipt.pair);
    receipts.dedup_by_key(|receipt| receipt.pair);
    receipts
}

#[test]
fn receipts_are_the_witnesses_and_those_that_the_thinning_drops() {
    let kernel = kernel(-57, [3e9, 3e4, 1.0, 3e4], "");
    let (reference, all) = (Reference::new(kernel.target(), *kernel.region()), receipts(&kernel, 0.0));
    assert!(all.iter().all(|receipt| reference.locate_receipt(receipt.pair).is_some()));
    let witnesses =
        Vec::from_iter(all.iter().map(|receipt| receipt.pair).filter(|&pair| reference.is_witness(pair)));
    let mut listed = reference.list(&kernel.region().interval()).witnesses;
    listed.sort();
    assert!(witnesses == listed && !listed.is_empty() && all.len() > 5 * listed.len());
}

#[test]
fn a_till_takes_exactly_the_receipts_of_its_worth() {
    // One prime, so that a receipt's work does not depend on how the search is cut.
    let kernel = kernel(57, [1e13, 1e9, 1013.0, 1013.0], "");
    let all = receipts(&kernel, 0.0);
    for least_worth in [1e-3, 0.3] {
        let worthy = Vec::from_iter(all.iter().copied().filter(|receipt| receipt.worth >= least_worth));
        assert!(!all.is_empty() && worthy.len() < all.len());
        assert_eq!(receipts(&kernel, least_worth), worthy);
    }
}

#[test]
fn the_work_of_the_receipts_adds_up_to_that_of_their_ground() {
    let hunt = "table=80-0ttftff-0qoqhoorrqhrh/p1e13/d2e17,45:0-291,54:0-1155/d4e17,60:0-291";
    for (k, bounds, cuts) in [
        (57, [2e9, 1e8, 1.0, 1e8], ""),
        (-975, [2e10, 1e6, 1.0, 1e6], "1e9:1e5"),
        (10, [3e12, 30.0, 1.0, 30.0], ""),
        (3, [1e20, 1e16, 1e12, 1e12 + 3e4], ""),
        (114, [2e20, 1e18, 1e12, 1e12 + 5e3], ""),
        (114, [1e19, 2e17, 1e16, 1e16 + 3e8], ""),
        (114, [3e20, 4e17, 1e12, 1e12 + 1e5], hunt),
    ] {
        let kernel = kernel(k, bounds, cuts);
        let (target, region) = (kernel.target(), *kernel.region());
        let (model, reference) = (WorkModel::new(target, &region).unwrap(), Reference::new(target, region));
        let (cost, ground) =
            (kernel.cost().of(&region.interval()), model.predict(&region.interval()).expected);
        assert!((0.4..1.1).contains(&(ground / cost)), "k = {k}: {ground} s of work, and {cost} s of cost");
        let valued = |receipt: &Receipt| {
            model.receipt(receipt.pair, reference.locate_receipt(receipt.pair).unwrap().p())
        };
        let least = cost / 4096.0;
        let worthy = receipts(&kernel, least / 2.0)
            .iter()
            .map(valued)
            .filter(|receipt| receipt.worth >= least)
            .collect::<Vec<_>>();
        let credits = || worthy.iter().map(|receipt| receipt.work.max(least) / ground);
        let (share, deviation) =
            (credits().sum::<f64>(), credits().map(|credit| credit * credit).sum::<f64>().sqrt());
        assert!((share - 1.0).abs() < 4.0 * deviation && deviation < 0.2, "k = {k}: {share} ± {deviation}");
    }
}

#[test]
fn a_receipt_draws_another_lot_in_each_search() {
    let lots = |pmax| {
        let all = receipts(&kernel(57, [1e12, 1e9, 1013.0, pmax], ""), 0.0);
        Vec::from_iter(all.iter().map(|receipt| (receipt.pair, receipt.work / receipt.worth)))
    };
    // 1014 is no prime.
    let (one, other) = (lots(1013.0), lots(1014.0));
    assert!(one.len() > 100 && one.len() == other.len());
    assert!(one.iter().zip(&other).all(|(one, other)| one.0 == other.0 && one.1 != other.1));
    let low_in_both = one.iter().zip(&other).filter(|(one, other)| one.1 < 0.5 && other.1 < 0.5).count();
    assert!((0.15..0.35).contains(&(low_in_both as f64 / one.len() as f64)));
}

/// Solutions start at |z|/d = 3.847, and receipts at 3.85.
#[test]
fn ground_that_can_hold_a_solution_is_work_though_it_holds_no_receipt() {
    let kernel = kernel(33, [3.85e11, 2e11, 1.0, 2e11], "dmin=100000000001");
    let (whole, model) =
        (kernel.region().interval(), WorkModel::new(kernel.target(), kernel.region()).unwrap());
    let (work, cost) = (model.predict(&whole).expected, kernel.cost().of(&whole));
    assert!(work > 0.4 * cost && cost > 1.0, "{work} s of work, and {cost} s of cost");
}

#[test]
fn one_d_that_a_table_singles_out_is_not_missed() {
    let table = |more| format!("table=80-0ttftff-0qoqhoorrqhrh/p1e9/d1e7,0:0-250000{more}");
    let [plain, spiked] =
        ["", "/d900000010/d900000011,0:0-1e18"].map(|more| kernel(57, [1e27, 1e9, 1.0, 1e9], &table(more)));
    let most_work = |kernel: &Kernel| {
        WorkModel::new(kernel.target(), kernel.region())
            .unwrap()
            .predict(&kernel.region().interval())
            .at_most(4.0)
    };
    assert!(most_work(&plain) < 10.0 && most_work(&spiked) > 1000.0);
    let whole = spiked.region().interval();
    let model = cubes_kernel::WitnessModel::new(spiked.target(), spiked.region()).unwrap();
    let of_that_d = Interval {
        start: Reference::position(900_000_011, 0),
        end: Reference::position(900_000_011, 1 << 94),
    };
    let there = model.predict(&of_that_d).expected;
    assert!(there > 1e4 && model.predict(&whole).admits(there), "{there}");
}
