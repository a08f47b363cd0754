//! Extending a complete search to wider bounds.
//!
//! The new stages leave out what the earlier ones have searched, or still will. What a cancelled stage has left
//! is neither, so it is searched by a new one, which thereby *replaces* it.

use super::stages::{self, Draft, StageRow};
use super::{Result, Store, campaigns};
use cubes_common::{Bounds, Cuts, Region, Target};
use cubes_planner::{ExtensionError, difference, widened};
use cubes_proto::{Invalid, v1};
use sqlx::query_file;

/// A stage that was just cancelled moves on until its leases are closed, so a second try may be needed.
const TRIES: usize = 3;

/// What wider bounds add to a campaign.
#[derive(Default)]
struct Widening {
    searches: Vec<(Target, Region)>,
    /// The cancelled stages of which nothing will then be left.
    replaced: Vec<i64>,
}

impl Store {
    /// Gives each k the stages that it lacks for these bounds. A repeat adds none.
    pub async fn widen(&self, name: &str, wanted: &v1::Search) -> Result<()> {
        let (pool, wanted) = (self.db.pool(), v1::Search::check(Some(wanted))?.1);
        let named = self.db.attempt(campaigns::find(&pool, name)).await?;
        let campaign = named.whole(name)?;
        if named.is_hunt {
            let cause = format!("{name:?} is a hunt, which takes budget and no bounds");
            return Err(Invalid::new("search", cause).into());
        }
        for _ in 0..TRIES {
            let earlier = self.db.attempt(stages::of(&self.db.pool(), campaign)).await?;
            if ![&Cuts::default(), earlier[0].region.cuts()].contains(&wanted.cuts()) {
                let cause = "an extension keeps the campaign's own --beyond and --dmin: give only zmax, dmax, pmin and pmax";
                return Err(Invalid::new("region", cause).into());
            }
            let Widening { searches, replaced } =
                Widening::of(&earlier, &wanted).map_err(|error| Invalid::new("region", error))?;
            let drafts = stages::draft(searches).await;
            if self.db.attempt(self.add_widening(name, &earlier, &drafts, &replaced)).await? {
                tracing::info!(campaign = name, stages = drafts.len(), "extended to {}", wanted.brief());
                self.after_adding(campaign, drafts.len()).await;
                return Ok(());
            }
        }
        Err(campaigns::refusal(name, "keeps changing meanwhile: look at it, and try again"))
    }

    /// False if the campaign's stages are no longer as they were read.
    async fn add_widening(
        &self,
        name: &str,
        earlier: &[StageRow],
        drafts: &[Draft],
        replaced: &[i64],
    ) -> Result<bool> {
        let mut change = self.change().await?;
        let campaigns::Named { campaign, wish, .. } = campaigns::find(change.db(), name).await?;
        if wish.is_final() {
            return Err(campaigns::refusal(name, "was cancelled, which is final"));
        }
        if stages::of(change.db(), campaign).await? != earlier {
            return Ok(false);
        }
        if !drafts.is_empty() {
            let lone = change.name_stages(name, [earlier[0].target]).await?.remove(0);
            query_file!("queries/stages/rename_lone.sql", campaign, lone).execute(change.db()).await?;
            let names = change.name_stages(name, drafts.iter().map(|draft| draft.target)).await?;
            change.add_stages(campaign, &names, drafts).await?;
        }
        change.mark_replaced(replaced).await?;
        change.commit().await.map(|()| true)
    }
}

impl Widening {
    fn of(earlier: &[StageRow], wanted: &Region) -> Result<Self, ExtensionError> {
        let (mut widening, mut ground) = (Self::default(), stages::ground_of(earlier));
        for first in earlier.iter().filter(|stage| stage.round == 1) {
            let whole = widened(&first.region, Bounds { beyond: None, ..wanted.bounds() })?;
            let ground = ground.entry(first.target).or_default();
            let new = difference(&whole, ground)?;
            widening.searches.extend(new.iter().map(|&region| (first.target, region)));
            ground.extend(new);
        }
        for cancelled in earlier.iter().filter(|stage| stage.gap.is_some()) {
            if difference(&cancelled.region, &ground[&cancelled.target])?.is_empty() {
                widening.replaced.push(cancelled.id);
            }
        }
        Ok(widening)
    }
}
