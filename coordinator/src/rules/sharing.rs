//! Who is served next: start-time fair queueing. All the stages of a series count as one campaign here.
//!
//! A campaign's `served` is the cost that it has been leased, divided by its priority, and the least goes
//! next. The *level* is where the last one to be served stood. A campaign below it was new, paused, stalled
//! or drained meanwhile, and starts from the level: it is not owed the time for which it wanted nothing.

/// A campaign that has a unit for the worker.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub served: f64,
    pub priority: i32,
}

impl Claim {
    pub fn start(self, level: f64) -> f64 {
        self.served.max(level)
    }

    /// Its `served` once it has had a unit of this cost.
    pub fn after(self, level: f64, cost: f64) -> f64 {
        self.start(level) + cost / f64::from(self.priority)
    }
}

/// Of equals, the one with the higher priority, and then the earlier.
pub fn next<T>(offers: impl IntoIterator<Item = T>, level: f64, claim: impl Fn(&T) -> Claim) -> Option<T> {
    offers.into_iter().min_by(|a, b| {
        let (a, b) = (claim(a), claim(b));
        a.start(level).total_cmp(&b.start(level)).then(b.priority.cmp(&a.priority))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Deals units of equal cost among the `wanting`, and counts what each claim got.
    fn deal(claims: &mut [Claim], level: &mut f64, wanting: &[usize], units: usize) -> Vec<usize> {
        let mut counts = vec![0; claims.len()];
        for _ in 0..units {
            let at = next(wanting.iter().copied(), *level, |&at| claims[at]).unwrap();
            (claims[at].served, *level) = (claims[at].after(*level, 600.0), claims[at].start(*level));
            counts[at] += 1;
        }
        counts
    }

    #[test]
    fn shares_follow_priorities() {
        let mut claims = [10, 30, 60].map(|priority| Claim { served: 0.0, priority });
        assert_eq!(deal(&mut claims, &mut 0.0, &[0, 1, 2], 100), [10, 30, 60]);
    }

    #[test]
    fn a_campaign_that_wanted_nothing_is_owed_nothing() {
        let (mut claims, mut level) = ([Claim { served: 0.0, priority: 10 }; 3], 0.0);
        deal(&mut claims, &mut level, &[0], 1000);
        assert_eq!(deal(&mut claims, &mut level, &[0, 1], 201), [100, 101, 0]);
        assert_eq!(deal(&mut claims, &mut level, &[0, 1, 2], 301), [100, 100, 101]);
    }
}
