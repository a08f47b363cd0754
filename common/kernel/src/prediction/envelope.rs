//! The most that a region wants of any d near some size.
//!
//! A sample's error allows for the d that it never met, but only if none of them holds much more than its guide
//! says. A look at a few d would miss a narrow band of a table, which may hold nearly all of the region.

use cubes_common::{Band, Region};
use std::f64::consts::SQRT_2;
use std::ops::Range;

/// Pairs of a d and some |z|. Whatever is wanted of a d within a factor of √2 of this one, one of them has as many
/// terms, from no higher a ratio.
pub fn windows(region: &Region, near: u64) -> Vec<(u64, Range<u128>)> {
    let (least, limit) = region.sizes().into_inner();
    let [low, high] =
        [least.max((near as f64 / SQRT_2) as u64), limit.min((near as f64 * SQRT_2) as u64 + 1)];
    if low > high {
        return Vec::new();
    }
    let window = |[low, high]: [u64; 2], ratios: Range<u128>| {
        // No smaller d has less left to search below zmax.
        let (zmin, top) = (region.zmin(high), region.zmax() + 1);
        let of_low = |ratio: u128| ratio.saturating_mul(low.into());
        let start = of_low(ratios.start.max(zmin / u128::from(high)));
        let length = of_low(ratios.end).min(top).saturating_sub(start).min(top.saturating_sub(zmin));
        (length > 0).then(|| (low, start..start + length))
    };
    let Some(table) = region.table() else { return Vec::from_iter(window([low, high], 0..u128::MAX)) };
    let mut windows = Vec::new();
    for sheet in region.sheets(&region.interval()) {
        let bands = table.bands(sheet.start.p());
        let mut from = low;
        while let Some(band) = Band::of(bands, from).filter(|_| from <= high) {
            windows.extend(
                band.wanted()
                    .filter_map(|(_, tier)| window([from, band.dmax.min(high)], tier.low..tier.high)),
            );
            from = band.dmax + 1;
        }
    }
    windows
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_common::Bounds;

    #[test]
    fn no_d_has_more_terms_than_some_window_near_it() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let mut band = |from: u64| {
                let low = rng.u128(..300);
                format!(
                    "/d{},{}:{low}-{}",
                    from + rng.u64(..500),
                    rng.u8(..60),
                    low + (rng.u128(..1 << 20) >> rng.u32(..20))
                )
            };
            let table = format!(
                " table=80-0ttftff-0qoqhoorrqhrh/p5{}/p999{}{}{}",
                band(1),
                band(1),
                band(501),
                band(1001)
            );
            let cuts = format!(
                "{}:{} dmin={}{}",
                rng.u64(..200_000),
                rng.u64(1..1500),
                rng.u64(1..300),
                if rng.bool() { &table } else { "" }
            );
            let region = Region::cut(
                Bounds { zmax: rng.u128(5000..400_000), dmax: Some(1400), ..Bounds::default() },
                cuts.parse().unwrap(),
            )
            .unwrap();
            let terms = |d: u64, heights: &Range<u128>| (heights.end - heights.start) as f64 / d as f64;
            for d in 1..=region.d_limit() {
                let near = (d as f64 * (0.75 + 0.6 * rng.f64())).round() as u64;
                let most =
                    windows(&region, near).iter().map(|(d, heights)| terms(*d, heights)).fold(0.0, f64::max);
                for (sum, p) in [(d as i64, 2), (-(d as i64), 7)] {
                    assert!(terms(d, &region.heights(sum, p)) <= most + 1e-9, "{d} of {region}");
                }
            }
        }
    }
}
