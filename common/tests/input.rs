use cubes_common::number::{NumberError, brief, parse, parse_signed};
use cubes_common::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

#[test]
fn numbers_are_read_as_people_type_them() {
    for text in
        ["2500000", "2.5E6", "2.5e+06", "25*10^5", "2.5 * 10^6", "2_500_000", "2,500,000", " +25000000e-1 "]
    {
        assert_eq!(parse(text), Ok(2_500_000), "{text}");
    }
    assert_eq!(parse("1e16"), parse("10^16"));
    assert_eq!(parse("2^53"), Ok(1 << 53));
    assert_eq!(parse("9.007199254740993e15"), Ok((1 << 53) + 1));
    assert_eq!((parse_signed("-33"), parse_signed("−3e1")), (Ok(-33), Ok(-30)));
}

#[test]
fn anything_else_is_refused_with_its_cause() {
    use NumberError::*;
    for text in [
        "", "e5", "1e", "0x10", "1,00", "2,5e6", "0,500", "1__0", "_1", "1/2", "--1", "1e2e3", "nan",
        "1 000", "1.", "0^-1",
    ] {
        assert_eq!(parse(text), Err(Malformed), "{text}");
    }
    for (text, cause) in [
        ("1.5", Fraction),
        ("1e-9999", Fraction),
        ("1e999999999", TooLarge),
        ("2^127", TooLarge),
        ("1.000", AmbiguousPoint),
        ("-1", Negative),
    ] {
        assert_eq!(parse(text), Err(cause), "{text}");
    }
}

#[test]
fn limits_are_inclusive_and_exact() {
    let region = |zmax, dmax| Region::new(Bounds { zmax, dmax, ..Bounds::default() });
    assert_eq!(region(10u128.pow(16), None).unwrap().d_limit(), 2_599_210_498_948_732);
    assert!(region((1 << 95) - 1, Some((1 << 63) - 1)).is_ok());
    assert_eq!(region(1 << 95, Some(1)), Err(RegionError::PastLimit("zmax", 95)));
    assert_eq!(region(1, Some(1 << 63)), Err(RegionError::PastLimit("dmax", 63)));
    assert_eq!(region(1 << 70, None), Err(RegionError::NeedsDmax));
    assert!("-1e9".parse::<Target>().is_ok());
    assert_eq!("1000000001".parse::<Target>(), Err(TargetError::TooLarge));
    assert_eq!("-4".parse::<Target>(), Err(TargetError::Impossible(-4)));
}

#[test]
fn a_sum_that_only_holds_after_overflow_is_false() {
    let k = Target::new(33).unwrap();
    assert!(matches!(Solution::parse(k, ["-100000", "-99735", "-23878"]), Err(SolutionError::False { .. })));
    assert_eq!(Solution::parse(k, ["1_0", "1", "1"]), Err(SolutionError::Malformed));
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_spelling_gives_the_same_number(mantissa in 1u128..1 << 60, zeros in 0u32..19) {
        let value = mantissa * 10u128.pow(zeros);
        let digits: Vec<u8> = value.to_string().into_bytes();
        let groups: Vec<&str> = digits.rchunks(3).rev().map(|group| str::from_utf8(group).unwrap()).collect();
        for text in [brief(value), format!("{value:E}"), format!("{mantissa}*10^{zeros}"), groups.join(","), groups.join("_")] {
            prop_assert_eq!(parse(&text), Ok(value));
        }
    }

    #[test]
    fn whatever_is_read_as_a_number_survives_a_round_trip(text in "[-0-9eE+*^_,. ]{0,12}") {
        if let Ok(value) = parse(&text) {
            prop_assert_eq!(parse(&brief(value)), Ok(value));
        }
    }

    #[test]
    fn whatever_is_read_as_a_position_is_valid(text in "[0-9*@]{0,9}|[0-9]{17,21}[*@][0-9]{1,30}|\\PC{0,9}") {
        if let Ok(position) = text.parse::<Position>() {
            prop_assert!(position.factors().is_sorted_by(|a, b| a >= b) && position.p() <= 1 << 63 && position.z() <= 1 << 95);
            prop_assert_eq!(position.to_string().parse(), Ok(position));
        }
    }
}
