//! Whether one search makes another needless.

use cubes_common::{Beyond, Region};

/// True only if all of `inner` is in `outer`. It can miss that, as when two earlier searches together cover a third.
pub fn covers(outer: &Region, inner: &Region) -> bool {
    let (theirs, ours) = (outer.interval(), inner.interval());
    let is_left_out = |gap: &Beyond| {
        let (zmax, dmax) = (gap.zmax.min(inner.zmax()), gap.dmax.min(inner.d_limit().into()));
        dmax < inner.cuts().dmin.unwrap_or(1)
            || inner.cuts().beyond.iter().any(|own| own.zmax >= zmax && own.dmax >= dmax)
    };
    outer.zmax() >= inner.zmax()
        && outer.d_limit() >= inner.d_limit()
        && outer.cuts().dmin <= inner.cuts().dmin.or(Some(1))
        && (theirs.start <= ours.start && theirs.end >= ours.end)
        && outer.table().is_none_or(|table| inner.table() == Some(table))
        && outer.cuts().beyond.iter().all(is_left_out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_common::{Bounds, Cuts};

    #[test]
    fn a_region_that_is_said_to_be_covered_has_no_point_outside() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut region = || {
            let mut maybe = |most| rng.bool().then(|| rng.u128(1..=most));
            let bounds = Bounds {
                zmax: 40 + maybe(20).unwrap_or(0),
                dmax: maybe(16),
                pmin: maybe(3),
                pmax: maybe(9).map(|p| p + 3),
                beyond: None,
            };
            let beyond = Vec::from_iter(maybe(60).map(|zmax| Beyond { zmax, dmax: maybe(16).unwrap_or(8) }));
            Region::cut(bounds, Cuts { beyond, dmin: maybe(bounds.dmax.unwrap_or(4).min(4)), table: None })
                .unwrap()
        };
        let mut covered = 0;
        for (outer, inner) in (0..3000).map(|_| (region(), region())) {
            assert!(covers(&inner, &inner), "{inner}");
            if covers(&outer, &inner) {
                covered += 1;
                let points = (1..=inner.d_limit())
                    .flat_map(|d| (1..=d).flat_map(move |p| (0..=60).map(move |z| (z, d, p))));
                points
                    .filter(|&(z, d, p)| inner.contains(z, d, p))
                    .for_each(|(z, d, p)| assert!(outer.contains(z, d, p), "{outer}; {inner}"));
            }
        }
        assert!(covered > 50, "{covered}");
    }
}
