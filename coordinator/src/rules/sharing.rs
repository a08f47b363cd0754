//! Who is served next: start-time fair queueing. A campaign counts once, however many stages it has.
//!
//! A campaign's `served` is the cost that it has been leased, divided by its priority, and the least goes
//! next. The *level* is where the last one to be served stood. A campaign below it was new, paused, stalled
//! or drained meanwhile, and starts from the level: it is not owed the time for which it wanted nothing.

/// A campaign that runs.
#[derive(Clone, Copy, Debug)]
pub struct Claimant {
    pub id: i64,
    pub served: f64,
    pub priority: i32,
}

impl Claimant {
    pub fn start(self, level: f64) -> f64 {
        self.served.max(level)
    }

    /// Its `served` once it has had a unit of this cost.
    pub fn after(self, level: f64, cost: f64) -> f64 {
        self.start(level) + cost / f64::from(self.priority)
    }
}

/// In the order in which they are asked for a unit. Of equals, the higher priority comes first, and then the earlier.
pub fn line_up(claimants: &mut [Claimant], level: f64) {
    claimants.sort_by(|a, b| a.start(level).total_cmp(&b.start(level)).then(b.priority.cmp(&a.priority)));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Deals units of equal cost among the `wanting`, and counts what each got.
    fn deal(claimants: &mut [Claimant], level: &mut f64, wanting: &[usize], units: usize) -> Vec<usize> {
        let mut counts = vec![0; claimants.len()];
        for _ in 0..units {
            let mut line = Vec::from_iter(wanting.iter().map(|&at| claimants[at]));
            line_up(&mut line, *level);
            let at = line[0].id as usize;
            (claimants[at].served, *level) =
                (claimants[at].after(*level, 600.0), claimants[at].start(*level));
            counts[at] += 1;
        }
        counts
    }

    #[test]
    fn shares_follow_priorities() {
        let mut claimants =
            [(0, 10), (1, 30), (2, 60)].map(|(id, priority)| Claimant { id, served: 0.0, priority });
        assert_eq!(deal(&mut claimants, &mut 0.0, &[0, 1, 2], 100), [10, 30, 60]);
    }

    #[test]
    fn a_campaign_that_wanted_nothing_is_owed_nothing() {
        let (mut claimants, mut level) =
            ([0, 1, 2].map(|id| Claimant { id, served: 0.0, priority: 10 }), 0.0);
        deal(&mut claimants, &mut level, &[0], 1000);
        assert_eq!(deal(&mut claimants, &mut level, &[0, 1], 201), [100, 101, 0]);
        assert_eq!(deal(&mut claimants, &mut level, &[0, 1, 2], 301), [100, 100, 101]);
    }
}
