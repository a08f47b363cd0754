//! The operator's orders: they change what is wanted, and the states follow.

use super::campaigns::{Named, check_budget, check_priority, find, refusal};
use super::{Change, Result, Store, StoreError, deriving};
use crate::rules::{budgets, hunting, states};
use crate::states::{CampaignState, Wish};
use cubes_proto::Invalid;
use cubes_proto::v1::{self, steer_request::Action};
use sqlx::query_file;

impl Store {
    /// Workers hear of a pause or a cancellation in the answer to their next checkpoint.
    pub async fn steer(&self, request: &v1::SteerRequest) -> Result<()> {
        let (name, action, priority) = (&request.name, request.action(), check_priority(request.priority)?);
        if action == Action::Unspecified && priority.is_none() {
            return Err(Invalid::missing("action").into());
        }
        let mut change = self.change().await?;
        let named = find(change.db(), name).await?;
        let stages = change.stages_of(named.campaign, named.stage).await?;
        match action {
            Action::Unspecified => {}
            Action::Retry => {
                _ = query_file!("queries/campaigns/retry.sql", &stages).execute(change.db()).await?
            }
            Action::Pause => change.order(name, &named, &stages, Wish::Pause).await?,
            Action::Resume => change.order(name, &named, &stages, Wish::Run).await?,
            Action::Cancel => change.order(name, &named, &stages, Wish::Cancel).await?,
        }
        if let Some(priority) = priority {
            query_file!("queries/campaigns/rank.sql", named.whole(name)?, priority)
                .execute(change.db())
                .await?;
        }
        change.derive(&stages).await?;
        change.commit().await?;
        tracing::info!(campaign = name, ?action, priority, "steered");
        Ok(())
    }

    /// Raises a budget. A repeat changes nothing.
    pub async fn fund(&self, request: &v1::ExtendRequest) -> Result<()> {
        let campaign = self.db.attempt(self.raise_budget(request)).await?;
        self.after_adding(campaign, 0).await;
        Ok(())
    }

    async fn raise_budget(&self, request: &v1::ExtendRequest) -> Result<i64> {
        let (name, old_budget, budget) = (&request.name, request.old_budget, check_budget(request.budget)?);
        let mut change = self.change().await?;
        let named = find(change.db(), name).await?;
        let campaign = named.whole(name)?;
        // A hunt is complete only for want of budget.
        if named.wish.is_final() || named.state == CampaignState::Complete && !named.is_hunt {
            named.admit(name, Wish::Run)?;
        }
        let present =
            query_file!("queries/campaigns/terms.sql", campaign).fetch_one(change.db()).await?.budget;
        if budgets::are_alike(present, Some(budget)) {
            return Ok(campaign);
        } else if !budgets::are_alike(present, Some(old_budget)) {
            return Err(StoreError::Refused(format!(
                "the budget of {name:?} is not {old_budget} core-hours"
            )));
        }
        let crumb = hunting::crumb(budget - old_budget);
        query_file!("queries/campaigns/fund.sql", campaign, budget, crumb).execute(change.db()).await?;
        change.derive_all(campaign).await?;
        change.commit().await?;
        tracing::info!(campaign = name, budget, "extended");
        Ok(campaign)
    }
}

impl Change<'_> {
    /// `stages` are those that the name stands for.
    async fn order(&mut self, name: &str, named: &Named, stages: &[i64], order: Wish) -> Result<()> {
        named.admit(name, order)?;
        let readings = deriving::read(self.db(), stages).await?;
        if let (Some(_), [stage]) = (named.stage, &readings[..]) {
            return self.set_own_wish(stages, Some(states::own_wish_after(order, stage.situation))).await;
        }
        let is_overruled = |stage: &&deriving::StageReading| {
            stage.situation.own_wish.is_some_and(|own| !states::outlasts(own, order))
        };
        self.set_own_wish(&Vec::from_iter(readings.iter().filter(is_overruled).map(|stage| stage.id)), None)
            .await?;
        // A hunt never goes back to a solved k.
        if order == Wish::Run
            && !named.is_hunt
            && states::only_solved_are_left(readings.iter().map(|stage| stage.situation))
        {
            query_file!("queries/campaigns/go_past_solutions.sql", named.campaign).execute(self.db()).await?;
        }
        self.set_wish(named.campaign, order).await
    }

    pub(super) async fn set_wish(&mut self, campaign: i64, wish: Wish) -> Result<()> {
        query_file!("queries/campaigns/wish.sql", campaign, wish as Wish).execute(self.db()).await?;
        Ok(())
    }

    async fn set_own_wish(&mut self, stages: &[i64], wish: Option<Wish>) -> Result<()> {
        query_file!("queries/stages/wish.sql", stages, wish as Option<Wish>).execute(self.db()).await?;
        Ok(())
    }
}

impl Named {
    fn admit(&self, name: &str, wish: Wish) -> Result<()> {
        match states::objection(self.state, wish) {
            Some(_)
                if self.state == CampaignState::Cancelled
                    && self.stage.is_none()
                    && !self.wish.is_final() =>
            {
                Err(refusal(
                    name,
                    "has only cancelled stages left: `cubes campaign extend` takes up their ground",
                ))
            }
            objection => objection.map_or(Ok(()), |reason| Err(refusal(name, reason))),
        }
    }
}
