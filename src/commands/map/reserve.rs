//! `cubes map reserve`.

use crate::args::{Compute, beyond, core_seconds};
use crate::bad_input;
use crate::commands::hunting::{fit, hunted};
use crate::commands::targets::Targets;
use crate::output::{core_time, odds, say};
use cubes_common::Beyond;
use cubes_map::{Day, Line, check_name};
use cubes_planner::{chance, plan};
use cubes_worker::alone::Brief;
use serde_json::json;
use std::path::PathBuf;

/// For a budget of fewer core-seconds, this machine is taken for the reference core.
const WORTH_TIMING: f64 = 600.0;

#[derive(clap::Args)]
pub struct Reserve {
    /// The map. It is made if there is none
    #[arg(value_name = "MAP")]
    map: PathBuf,
    #[command(flatten)]
    targets: Targets,
    /// As much ground as this machine's cores would search in this time, such as 500core-hours or 10core-years
    #[arg(long, value_parser = core_seconds)]
    budget: f64,
    /// Whose it is
    #[arg(long = "as", value_name = "NAME", value_parser = check_name)]
    by: String,
    /// It lapses after so many days, counted in UTC from tomorrow
    #[arg(long, value_name = "N", default_value = "30", value_parser = clap::value_parser!(u16).range(..=3660))]
    days: u16,
    /// Leave out an earlier search, or `none`, as a hunt does [default: the map's, or the published searches]
    #[arg(long, value_name = "ZMAX:DMAX", value_parser = beyond)]
    beyond: Vec<Beyond>,
    /// Repeat the random stretches that a small budget takes [default: new ones]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    compute: Compute,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

impl Reserve {
    pub fn run(self) -> anyhow::Result<()> {
        let (targets, file) = (hunted(&self.targets.list()?, &self.beyond)?, super::open(&self.map)?);
        // With no name, even its own earlier reservations are left out.
        let mut brief = Brief::new(&targets, self.budget, &file.map);
        (brief.beyond, brief.seed) = (&self.beyond, self.seed.unwrap_or_else(|| fastrand::u64(..)));
        let (territories, threads) = (brief.territories(&[])?, self.compute.threads());
        let (shares, pace) = match self.budget {
            WORTH_TIMING.. => fit(self.compute.machine(), threads, &brief, &territories),
            _ => (plan(&territories, self.budget, Some(brief.seed), threads), 1.0),
        };
        let (until, taken) = (Day::after(self.days), territories.iter().zip(&shares));
        let taken = Vec::from_iter(taken.filter(|(_, share)| !share.ground.is_empty()));
        if taken.is_empty() {
            return Err(bad_input("this budget reaches no ground that is free"));
        }
        let lines = taken
            .iter()
            .flat_map(|(own, share)| Line::reserving(&own.levels, &share.ground, &until, &self.by));
        super::write(file, &self.map, &Vec::from_iter(lines))?;
        for (territory, share) in taken {
            let (k, core_hours, expected) =
                (territory.k(), share.cost / pace / 3600.0, share.expected(territory.k()));
            match self.json {
                true => say!(
                    "{}",
                    json!({
                        "type": "reserved", "k": k.get(), "by": self.by, "until": until.to_string(), "core_hours": core_hours,
                        "expected_solutions": expected, "chance": chance(expected),
                    })
                ),
                false => {
                    say!("k = {k}: {}, with a chance of {}", core_time(core_hours), odds(expected))
                }
            }?;
        }
        if !self.json {
            say!(
                "Reserved for {} until {until}. A hunt with this --map and the same --as searches it.",
                self.by
            )?;
        }
        Ok(())
    }
}
