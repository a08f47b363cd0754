//! How states follow from what the operator wants and from the ledger, and how orders change what is wanted.
//!
//! A state has no history. Whatever happens to the ledger, such as an interval that is reopened or a stage that
//! is added, the same wishes are read again, and so they hold.

use crate::states::CampaignState::{self, Cancelled, Complete, Paused, Running, Stalled, Stopped};
use crate::states::Wish;

/// All that bears on the state of one stage.
#[derive(Clone, Copy, Debug)]
pub struct Situation {
    /// Of its campaign.
    pub wish: Wish,
    pub own_wish: Option<Wish>,
    /// Whether its campaign's budget is.
    pub is_spent: bool,
    /// Whether its campaign has no more use for its k.
    pub is_solved: bool,
    /// Units that wait or are leased, cross-checks among them.
    pub has_work: bool,
    pub has_work_set_aside: bool,
}

pub fn of_stage(stage: Situation) -> CampaignState {
    match (stage.wish, stage.own_wish.unwrap_or(stage.wish)) {
        (Wish::Delete, _) => Cancelled,
        _ if !stage.has_work && !stage.has_work_set_aside => Complete,
        (Wish::Cancel, _) | (_, Wish::Cancel) => Cancelled,
        (_, wish) if stage.is_solved && wish != Wish::Persist => Stopped,
        (_, Wish::Pause) => Paused,
        _ if stage.is_spent => Stopped,
        _ if stage.has_work => Running,
        _ => Stalled,
    }
}

/// That of its liveliest stage. Between those that go on and those that have ended come the stages that a hunt
/// has yet to plan. So it is complete only when all of its ground is covered.
pub fn of_campaign(
    wish: Wish,
    is_spent: bool,
    stages: &[CampaignState],
    has_more_to_plan: bool,
) -> CampaignState {
    let first_of = |states: [CampaignState; 3]| states.into_iter().find(|state| stages.contains(state));
    let to_come = Situation {
        wish,
        own_wish: None,
        is_spent,
        is_solved: false,
        has_work: true,
        has_work_set_aside: false,
    };
    if wish.is_final() {
        return Cancelled;
    }
    first_of([Running, Stalled, Paused])
        .or(has_more_to_plan.then(|| of_stage(to_come)))
        .or(first_of([Stopped, Cancelled, Complete]))
        .unwrap_or(Complete)
}

/// Why a campaign or a stage in this state cannot be given this wish.
pub fn objection(state: CampaignState, wish: Wish) -> Option<&'static str> {
    match state {
        Complete => Some("is already complete"),
        Cancelled if wish != Wish::Cancel => Some("was cancelled, which is final"),
        _ => None,
    }
}

/// A stage's own wish after an order to it alone. To resume one whose k is solved can only mean to go on.
pub fn own_wish_after(order: Wish, stage: Situation) -> Wish {
    if order == Wish::Run && stage.is_solved { Wish::Persist } else { order }
}

/// Whether a stage's own wish outlasts an order to its whole campaign.
pub fn outlasts(own_wish: Wish, order: Wish) -> bool {
    matches!((own_wish, order), (Wish::Cancel, _) | (Wish::Persist, Wish::Run))
}

/// Whether an order to resume these stages can only mean those whose k is solved.
pub fn only_solved_are_left(stages: impl Iterator<Item = Situation>) -> bool {
    let mut left = stages.filter(|&stage| !matches!(of_stage(stage), Complete | Cancelled)).peekable();
    left.peek().is_some() && left.all(|stage| stage.is_solved)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn situations() -> impl Iterator<Item = Situation> {
        let own_wishes = [None, Some(Wish::Run), Some(Wish::Persist), Some(Wish::Pause), Some(Wish::Cancel)];
        let wishes = [Wish::Run, Wish::Pause, Wish::Cancel, Wish::Delete].into_iter();
        wishes.flat_map(move |wish| own_wishes.map(|own| (wish, own))).flat_map(|(wish, own_wish)| {
            (0..16).map(move |bits| {
                let [is_spent, is_solved, has_work, has_work_set_aside] =
                    [1, 2, 4, 8].map(|bit| bits & bit != 0);
                Situation { wish, own_wish, is_spent, is_solved, has_work, has_work_set_aside }
            })
        })
    }

    #[test]
    fn nothing_runs_against_an_order_or_a_budget_and_only_covered_ground_is_complete() {
        for stage in situations() {
            let Situation { wish, own_wish, is_spent, is_solved, has_work, has_work_set_aside } = stage;
            let is_wanted = match own_wish {
                None => wish == Wish::Run && !is_solved,
                Some(own) => {
                    matches!(wish, Wish::Run | Wish::Pause)
                        && (own == Wish::Persist || own == Wish::Run && !is_solved)
                }
            };
            assert_eq!(of_stage(stage) == Running, is_wanted && has_work && !is_spent, "{stage:?}");
            let is_covered = !has_work && !has_work_set_aside && wish != Wish::Delete;
            assert_eq!(of_stage(stage) == Complete, is_covered, "{stage:?}");
        }
    }

    #[test]
    fn a_hunt_with_no_lively_stage_speaks_for_those_to_come() {
        let hunt = |wish, is_spent, stages: &[_]| of_campaign(wish, is_spent, stages, true);
        assert_eq!(hunt(Wish::Run, false, &[Complete, Stopped]), Running);
        assert_eq!(hunt(Wish::Run, false, &[Complete, Stalled]), Stalled);
        assert_eq!(hunt(Wish::Run, true, &[Complete]), Stopped);
        assert_eq!(hunt(Wish::Pause, false, &[Complete]), Paused);
        assert_eq!(hunt(Wish::Cancel, false, &[Complete]), Cancelled);
    }

    #[test]
    fn only_completion_and_cancellation_are_final() {
        let objections =
            |state| [Wish::Run, Wish::Pause, Wish::Cancel].map(|wish| objection(state, wish).is_some());
        assert_eq!([Running, Stalled, Paused, Stopped].map(objections), [[false; 3]; 4]);
        assert_eq!([Complete, Cancelled].map(objections), [[true; 3], [true, true, false]]);
    }
}
