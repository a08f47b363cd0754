//! A worker's speed: the cost that it gets through in a second. The coordinator cuts its units by that.

use cubes_proto::FIRST_SPEED;

/// A shorter search may be mostly set-up, so it shows only that the worker is at least so fast. If it could
/// lower the speed, the next unit would be smaller and seem slower still, until no unit held any work.
const TELLING_SECONDS: f64 = 1.0;
/// A search counts as at least this long, since its cost may be of ground that turned out to be empty.
const LEAST_SECONDS: f64 = 0.01;

/// The speed after a search of this cost and length. It is `None` until some work has been done.
pub fn after(earlier: Option<f64>, threads: usize, (cost, seconds): (f64, f64)) -> Option<f64> {
    if cost <= 0.0 {
        return earlier;
    }
    let seen = (cost / seconds.max(LEAST_SECONDS)).clamp(1e-3, 1e5);
    let mean = earlier.map_or(seen, |earlier| (earlier * seen).sqrt());
    let assumed = earlier.unwrap_or(FIRST_SPEED * threads as f64);
    Some(if seconds < TELLING_SECONDS { mean.max(assumed) } else { mean })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// That of one thread which searches at `pace`, after many units that are each cut to take `unit_time`.
    fn settled(pace: f64, set_up: f64, unit_time: f64) -> f64 {
        let next = |speed: Option<f64>, _| {
            let cost = speed.unwrap_or(FIRST_SPEED / 20.0) * unit_time;
            after(speed, 1, (cost, set_up + cost / pace))
        };
        (0..100).fold(None, next).unwrap()
    }

    #[test]
    fn it_settles_where_units_take_their_time() {
        for pace in [0.05, 1.0, 3.0] {
            assert!((settled(pace, 6.0, 600.0) / (0.99 * pace) - 1.0).abs() < 1e-6, "{pace}");
        }
        assert_eq!(after(Some(2.0), 1, (0.0, 5.0)), Some(2.0));
    }

    #[test]
    fn units_do_not_dwindle_where_set_up_takes_longer_than_they_should() {
        assert_eq!(settled(1.0, 0.03, 0.01), FIRST_SPEED);
        assert_eq!(settled(1.0, 0.9, 0.1), FIRST_SPEED);
        assert!((settled(3.0, 0.0, 0.4) - 3.0).abs() < 1e-6);
    }
}
