//! Whatever arrives from the network is either refused or sound.

use cubes_common::{Position, Tally};
use cubes_messages::{Progress, v1};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use prost::Message;

prop_compose! {
    fn progress()(
        mut factors in prop::collection::vec(2..=1u64 << 63, 0..6),
        z in 0..1u128 << 95,
        (primes, roots, digest) in (0..1u64 << 60, 0..1u128 << 80, any::<u64>()),
        (found, cost, seconds) in (any::<u32>(), 1e-6..1e9, 1e-6..1e9),
    ) -> Progress {
        factors.sort_by(|a, b| b.cmp(a));
        Progress { cursor: Position::new(factors, z), tally: Tally { primes, roots, digest, ..Tally::default() }, found, cost, seconds }
    }
}

fn encoded(progress: &Progress) -> Vec<u8> {
    v1::ReportRequest { worker_key: "key".into(), checkpoint: Some(progress.into()), ..Default::default() }
        .encode_to_vec()
}

fn decoded(bytes: &[u8]) -> Option<Progress> {
    v1::ReportRequest::decode(bytes).ok()?.check().ok()?
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_report_arrives_as_it_was_sent(progress in progress()) {
        prop_assert_eq!(decoded(&encoded(&progress)), Some(progress));
    }

    #[test]
    fn a_damaged_report_is_refused_or_sound(progress in progress(), damage in prop::collection::vec(any::<(usize, u8)>(), 1..4)) {
        let mut bytes = encoded(&progress);
        for (at, byte) in damage {
            let length = bytes.len();
            bytes[at % length] = byte;
        }
        if let Some(read) = decoded(&bytes) {
            prop_assert!([read.cost, read.seconds].iter().all(|amount| (0.0..1e18).contains(amount)));
            prop_assert!(read.cursor.factors().is_sorted_by(|a, b| a >= b) && read.tally.roots < 1 << 80);
            prop_assert_eq!(decoded(&encoded(&read)), Some(read));
        }
    }

    #[test]
    fn a_unit_is_accepted_only_within_its_region(start in "[0-9]{1,4}(\\*[0-9])?(@[0-9]{1,3})?", end in "[0-9]{1,4}") {
        let search = Some(v1::Search { k: 33, zmax: "10000".into(), pmin: Some("5".into()), ..Default::default() });
        let place = |text: &str| text.parse::<Position>().ok();
        let within = place(&start).zip(place(&end)).is_some_and(|(start, end)| start.p() >= 5 && start < end && end.p() <= 2601);
        let unit = v1::Unit { search, start, end, ..Default::default() };
        prop_assert_eq!(unit.check().is_ok(), within);
    }
}
