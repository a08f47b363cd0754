//! A campaign in a line: as a summary, as its state, or as a row of the list.

use crate::output::{Summary, counted, got_no_work, percent, rounded, say, table, time};
use cubes_coordinator::CampaignState;
use cubes_proto::v1::{self, status_response::Target};
use serde_json::{Value, json};

/// More values of k than this are counted, and not listed.
const KS_LISTED: usize = 8;

/// `targets` are its k, if it has several stages and they are at hand.
pub fn print_summary(campaign: &v1::Campaign, targets: &[Target], as_json: bool) -> anyhow::Result<()> {
    let (search, tally) =
        (campaign.search.clone().unwrap_or_default(), campaign.tally.clone().unwrap_or_default());
    let v1::Campaign { solutions, seconds, .. } = *campaign;
    let summary = Summary {
        k: search.k,
        complete: CampaignState::of(campaign) == CampaignState::Complete,
        solutions,
        tally: &tally,
        simd: campaign.simd.as_deref(),
        seconds,
    };
    if !as_json {
        let idle = idle_ks(targets);
        let searched = v1::Campaign {
            ks: campaign.ks.iter().copied().filter(|k| !idle.contains(k)).collect(),
            ..campaign.clone()
        };
        say!("{}", summary.to_string().replacen(&format!("k = {}", search.k), &ks(&searched), 1))?;
        if !idle.is_empty() {
            say!("# {}", got_no_work(&idle))?;
        }
        return Ok(say!("# {}", cross_checks(campaign))?);
    }
    let mut line = summary.to_json();
    let has_one_region = !campaign.is_hunt && campaign.stages <= campaign.ks.len() as u64;
    let region = json!({"zmax": search.zmax, "dmax": search.dmax, "pmin": search.pmin, "pmax": search.pmax, "beyond": search.beyond});
    let more = json!({
        "name": campaign.name, "state": campaign.state, "priority": campaign.priority,
        "share_done": campaign.share_done, "seconds_left": campaign.seconds_left, "core_hours": campaign.core_hours,
        "chance": campaign.chance, "chance_so_far": campaign.chance_so_far, "workers": campaign.workers,
        "intervals": campaign.intervals, "cross_checked": campaign.cross_checked, "mismatches": campaign.mismatches,
        "set_aside": campaign.set_aside, "budget": campaign.budget, "core_hours_left": campaign.core_hours_left,
        "cores": campaign.cores, "is_hunt": campaign.is_hunt, "ks": campaign.ks, "stages": campaign.stages,
        "is_replaced": campaign.is_replaced, "k": (campaign.ks.len() <= 1).then_some(search.k),
    });
    more.as_object().into_iter().flatten().for_each(|(field, value)| line[field] = value.clone());
    for (field, bound) in region.as_object().into_iter().flatten() {
        line[field] = if has_one_region { bound.clone() } else { Value::Null };
    }
    if !targets.is_empty() {
        line["targets"] = json!(targets);
    }
    Ok(say!("{line}")?)
}

/// The k of a hunt that have no stage, and are to get none.
pub fn idle_ks(targets: &[Target]) -> Vec<i64> {
    let idle = targets.iter().filter(|target| target.stages == 0 && target.core_hours_left == 0.0);
    idle.map(|target| target.k).collect()
}

/// What an order has led to.
pub fn print_state(campaign: &v1::Campaign, as_json: bool) -> anyhow::Result<()> {
    if as_json {
        return print_summary(campaign, &[], true);
    }
    Ok(say!("{} is {}, with priority {}", campaign.name, campaign.state, campaign.priority)?)
}

pub fn print_list(campaigns: &[v1::Campaign], as_json: bool) -> anyhow::Result<()> {
    if as_json {
        return campaigns.iter().try_for_each(|campaign| print_summary(campaign, &[], true));
    }
    let row = |campaign: &v1::Campaign| {
        let v1::Campaign { name, state, share_done, core_hours, solutions, cores, .. } = campaign.clone();
        let left = campaign.seconds_left.map_or("-".into(), time);
        [
            name,
            state,
            percent(share_done),
            left,
            rounded(core_hours),
            cores.to_string(),
            solutions.to_string(),
            describe(campaign),
        ]
    };
    let head = ["NAME", "STATE", ">DONE", ">TIME LEFT", ">CORE-HOURS", ">CORES", ">SOLUTIONS", "SEARCH"];
    Ok(say!("{}", table(head, campaigns.iter().map(row)).join("\n"))?)
}

/// What it searches.
pub fn describe(campaign: &v1::Campaign) -> String {
    let (ks, stages) = (ks(campaign), counted(campaign.stages, "stage"));
    match v1::Search::check(campaign.search.as_ref()) {
        _ if campaign.is_hunt => format!("a hunt for {ks}, in {stages}"),
        Ok((_, region)) if campaign.stages > campaign.ks.len() as u64 => {
            format!("{ks} {} and extended, in {stages}", region.brief())
        }
        Ok((_, region)) => format!("{ks} {}", region.brief()),
        // Its table was left out.
        Err(_) => format!("a stage of a hunt for {ks}"),
    }
}

fn ks(campaign: &v1::Campaign) -> String {
    match &campaign.ks[..] {
        [] => format!("k = {}", campaign.search.as_ref().map_or(0, |search| search.k)),
        ks if ks.len() <= KS_LISTED => {
            format!("k = {}", Vec::from_iter(ks.iter().map(i64::to_string)).join(", "))
        }
        ks => format!("{} values of k", ks.len()),
    }
}

pub fn cross_checks(campaign: &v1::Campaign) -> String {
    let intervals = counted(campaign.intervals, "interval");
    let mismatches = if campaign.mismatches > 0 {
        format!("; mismatches: {}", campaign.mismatches)
    } else {
        String::new()
    };
    match campaign.cross_checked {
        0 => format!("{intervals}, not cross-checked by a second worker{mismatches}"),
        checked => format!("{intervals}, {checked} cross-checked by a second worker{mismatches}"),
    }
}
