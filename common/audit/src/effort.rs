//! The time that an audit may spend on doing work again, and how several stages share it.

/// A second search starts by making tables, so a shorter one would overrun its time many times over.
const SHORTEST_SEARCH: f64 = 0.25;

/// The processor time that an audit may spend on doing work again.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub recount_seconds: f64,
    /// By default [`Self::USUAL_SECONDS`], and less if that is enough to search everything again.
    pub search_seconds: Option<f64>,
}

impl Effort {
    pub const USUAL_SECONDS: f64 = 30.0;

    /// A share for each of so many stages. If the time is too short to search in all, lots decide in which.
    pub fn shares(self, stages: usize) -> Vec<Self> {
        if stages <= 1 {
            return vec![self; stages];
        }
        let seconds = self.search_seconds.unwrap_or(Self::USUAL_SECONDS);
        let searched = ((seconds / SHORTEST_SEARCH) as usize).clamp(1, stages);
        let share = |at: usize| Self {
            recount_seconds: self.recount_seconds / stages as f64,
            search_seconds: Some(if at < searched { seconds / searched as f64 } else { 0.0 }),
        };
        let mut shares = Vec::from_iter((0..stages).map(share));
        fastrand::shuffle(&mut shares);
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_add_up_and_each_stage_has_the_same_chance_of_a_search() {
        fastrand::seed(1);
        let effort = Effort { recount_seconds: 1.0, search_seconds: Some(2.0) };
        let searches = |stages| effort.shares(stages).into_iter().filter_map(|share| share.search_seconds);
        assert_eq!(Vec::from_iter(searches(4)), [0.5; 4]);
        assert_eq!(Vec::from_iter(searches(20_000).filter(|&seconds| seconds > 0.0)), [0.25; 8]);
        let of_the_last = (0..1000).filter(|_| searches(16).next_back() > Some(0.0)).count();
        assert!((450..550).contains(&of_the_last), "{of_the_last}");
    }
}
