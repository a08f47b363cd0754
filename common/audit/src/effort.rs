//! The time that an audit may spend on doing work again, and how several stages share it.

/// A second search starts by making tables, so a shorter one would overrun its time many times over.
const SHORTEST_SEARCH: f64 = 0.25;
/// What the smallest stage is taken to cost.
const LEAST_COST: f64 = 0.02;

/// The processor time that an audit may spend on doing work again.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub recount_seconds: f64,
    /// By default [`Self::USUAL_SECONDS`], and less if that is enough to search everything again.
    pub search_seconds: Option<f64>,
}

impl Effort {
    pub const USUAL_SECONDS: f64 = 30.0;

    /// A share for each stage. If not all can be searched again, the cheapest are, in half of the time, since they
    /// have the fewest receipts. The others share the rest by their costs, so that small stages cannot take the time
    /// of a large one. Lots decide among those whose share would be of no use.
    pub fn shares(self, costs: &[f64]) -> Vec<Self> {
        if costs.len() <= 1 {
            return vec![self; costs.len()];
        }
        let seconds = self.search_seconds.unwrap_or(Self::USUAL_SECONDS);
        let mut stages = Vec::from_iter(costs.iter().map(|cost| cost + LEAST_COST).enumerate());
        stages.sort_by(|a, b| a.1.total_cmp(&b.1));
        let total: f64 = stages.iter().map(|(_, cost)| cost).sum();
        let (mut shares, mut spent) = (vec![self; costs.len()], 0.0);
        let shortest = SHORTEST_SEARCH.min(seconds / 2.0);
        let (mut saved, mut for_the_cheapest) = (shortest * fastrand::f64(), true);
        for (at, cost) in stages {
            for_the_cheapest &= spent + cost <= seconds / 2.0;
            let search_seconds = match cost * (seconds - spent) / (total - spent) {
                _ if total <= seconds => self.search_seconds.and(Some(cost * seconds / total)),
                _ if for_the_cheapest => {
                    spent += cost;
                    Some(cost)
                }
                own if own >= shortest => Some(own),
                own => {
                    saved += own;
                    let won = if saved >= shortest { shortest } else { 0.0 };
                    saved -= won;
                    Some(won)
                }
            };
            shares[at] = Self { recount_seconds: self.recount_seconds * cost / total, search_seconds };
        }
        shares
    }

    /// The seconds for searching with which all of some stages would be searched again, if they are the cheapest.
    pub fn seconds_for(costs: &[f64]) -> f64 {
        2.0 * costs.iter().map(|cost| cost + LEAST_COST).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn searches(search_seconds: Option<f64>, costs: &[f64]) -> Vec<Option<f64>> {
        let shares = Effort { recount_seconds: 1.0, search_seconds }.shares(costs);
        shares.into_iter().map(|share| share.search_seconds).collect()
    }

    #[test]
    fn a_large_stage_keeps_its_share_among_any_number_of_small_ones() {
        fastrand::seed(1);
        let shares = searches(Some(2.0), &[&[0.0; 19_999][..], &[1e6]].concat());
        assert!(shares[19_999] > Some(0.99) && shares.iter().flatten().sum::<f64>() <= 2.25);
    }

    #[test]
    fn stages_that_fit_the_time_each_get_enough() {
        assert_eq!(searches(None, &[20.0, 0.0, 5.0]), [None; 3]);
        let costs = [0.01, 0.5, 0.1];
        assert!(searches(Some(0.7), &costs).iter().zip(costs).all(|(&share, cost)| share > Some(cost)));
    }

    #[test]
    fn the_cheapest_stages_are_searched_in_full_beside_any_others() {
        let costs = [1e9, 2.0, 1e3, 0.5, 3.0];
        let shares = searches(Some(Effort::seconds_for(&[2.0, 0.5]) + 1e-9), &costs);
        assert_eq!(Vec::from_iter((0..5).filter(|&at| shares[at] >= Some(costs[at]))), [1, 3]);
    }

    #[test]
    fn like_stages_have_the_same_chance_of_a_search() {
        fastrand::seed(1);
        assert_eq!(searches(Some(2.0), &[9.0; 4]), [Some(0.5); 4]);
        let won = searches(Some(2.0), &[9.0; 20_000]).into_iter().flatten().filter(|&seconds| seconds > 0.0);
        assert_eq!(Vec::from_iter(won), [0.25; 8]);
        let of_the_last = (0..1000).filter(|_| searches(Some(2.0), &[9.0; 16])[15] > Some(0.0)).count();
        assert!((450..550).contains(&of_the_last), "{of_the_last}");
    }
}
