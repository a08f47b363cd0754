//! `cubes campaign status`: the dashboard's picture, in a terminal.

use super::summary::{cross_checks, describe, idle_ks, print_summary};
use super::{Operator, WAITING_PATIENCE, operator};
use crate::output::{chance, core_time, counted, got_no_work, percent, rounded, say, table, time};
use cubes_coordinator::CampaignState;
use cubes_proto::v1::{self, status_response::Part, status_response::Stretch, status_response::Target};
use std::io::IsTerminal;
use std::time::Duration;

const MAP_CELLS: usize = 50;
/// Of the k of one campaign. Those that cost most are shown.
const MOST_TARGETS: usize = 20;

pub async fn show(mut operator: Operator, names: &[String], watch: bool, json: bool) -> anyhow::Result<()> {
    loop {
        let (mut pictures, mut all_ended) = (Vec::new(), true);
        for name in names {
            let status = operator.status(name).await?;
            let campaign = status.campaign.clone().unwrap_or_default();
            all_ended &= CampaignState::of(&campaign).has_ended();
            match json {
                true => print_summary(&campaign, &status.targets, true)?,
                false => pictures.push(picture(&campaign, &status)?.join("\n")),
            }
        }
        if !pictures.is_empty() {
            let clear_screen = if watch && std::io::stdout().is_terminal() { "\x1b[H\x1b[2J" } else { "" };
            say!("{clear_screen}{}", pictures.join("\n\n"))?;
        }
        if !watch || all_ended {
            return Ok(());
        }
        operator.patience = WAITING_PATIENCE;
        tokio::time::sleep(Duration::from_secs(2)).await;
    }
}

fn picture(campaign: &v1::Campaign, status: &v1::StatusResponse) -> anyhow::Result<Vec<String>> {
    let (tally, state) = (campaign.tally.clone().unwrap_or_default(), CampaignState::of(campaign));
    let mut lines = vec![format!("{}: {}", campaign.name, describe(campaign))];
    let mut row = |label: &str, text: String| lines.push(format!("  {label:12} {text}"));
    let is_endless = campaign.is_hunt && campaign.budget.is_none();
    let left = match campaign.seconds_left {
        Some(seconds) => format!(", {} left", time(seconds)),
        None if is_endless && !state.has_ended() => {
            " of the stages planned; with no budget, more will follow while ground is free".into()
        }
        None => String::new(),
    };
    let done = match campaign.budget.filter(|_| campaign.is_hunt) {
        Some(budget) if campaign.core_hours >= budget => "all of its budget spent".into(),
        Some(budget) => format!("{} of its budget spent", percent(campaign.core_hours / budget)),
        None => format!("{} done", percent(campaign.share_done)),
    };
    row("state", format!("{}, {done}{left}", campaign.state));
    let of_budget = campaign.budget.map_or(String::new(), |budget| {
        let overrun = if campaign.core_hours > budget { " (workers stop only at a checkpoint)" } else { "" };
        format!(", of a budget of {}{overrun}", rounded(budget))
    });
    row("spent", format!("{} core-hours{of_budget}", rounded(campaign.core_hours)));
    if campaign.core_hours_left > 0.0 {
        row("to go", core_time(campaign.core_hours_left));
    }
    if let (Some(so_far), Some(in_all)) = (campaign.chance_so_far, campaign.chance) {
        let whole = whole_of(campaign);
        row("chance", format!("{} so far, of {} {whole} (heuristic)", chance(so_far), chance(in_all)));
    }
    row("tally", format!("{} primes, {} roots, digest {}", tally.primes, tally.roots, tally.digest));
    let unwitnessed =
        if tally.witnessed { "" } else { "; some of the work is from kernel 1, and not witnessed" };
    row("witnesses", format!("{}, hash {}{unwitnessed}", tally.witnesses, tally.witness_hash));
    if let Some(v1::status_response::Witnesses { counted, expected, is_plausible }) = status.witnesses {
        let verdict = if is_plausible { "as it should be" } else { "NOT AS IT SHOULD BE: audit it" };
        row("", format!("{counted} where {expected:.0} were predicted, {verdict}"));
    }
    row("checks", cross_checks(campaign));
    for part in &status.parts {
        let (map, done) = (map(part, &status.coverage), percent(part.share_done));
        row(&part.kind, format!("{map} {done}, p from {:.1e} to {:.1e}", part.p_from, part.p_to));
    }
    if !status.parts.is_empty() {
        row("", "along log p: █ done  ▓ leased  · waiting  ! set aside".into());
    }
    for (at, line) in side_by_side(&status.targets).into_iter().enumerate() {
        row(if at == 0 { "by k" } else { "" }, line);
    }
    let top = status.cores.iter().copied().fold(1, u64::max);
    let bars =
        status.cores.iter().map(|cores| ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][(7 * cores / top) as usize]);
    let (cores, workers) = (counted(campaign.cores, "core"), counted(campaign.workers, "worker"));
    row("at work", format!("{cores}, in {workers}  {}", String::from_iter(bars)).trim_end().into());
    for worker in &status.workers {
        let job = super::workers::job(worker).map_or(String::new(), |job| format!(", job {job}"));
        let threads = counted(worker.threads.into(), "thread");
        row("", format!("{}{job}, {threads}, heard {:.0} s ago", worker.host, worker.seconds_silent));
    }
    status.problems.iter().for_each(|problem| row("problem", problem.clone()));
    row("solutions", campaign.solutions.to_string());
    let first_k = campaign.search.as_ref().map_or(0, |search| search.k);
    for solution in operator::checked(&status.solutions, &status.solution_ks, first_k)? {
        row("", solution.to_string());
    }
    Ok(lines)
}

/// What the field `chance` is the chance of.
pub fn whole_of(campaign: &v1::Campaign) -> &'static str {
    match (campaign.is_hunt, campaign.budget) {
        (false, _) => "in all",
        (true, Some(_)) => "for its whole budget",
        (true, None) => "in the stages planned",
    }
}

/// A table of the k of one campaign. It is empty if they are.
pub fn side_by_side(targets: &[Target]) -> Vec<String> {
    let idle = idle_ks(targets);
    let mut shown = Vec::from_iter(targets.iter().filter(|target| !idle.contains(&target.k)).enumerate());
    shown.sort_by(|(_, a), (_, b)| {
        (b.core_hours + b.core_hours_left).total_cmp(&(a.core_hours + a.core_hours_left))
    });
    let others = shown.split_off(shown.len().min(MOST_TARGETS)).len();
    shown.sort_by_key(|&(at, _)| at);
    let row = |(_, target): (usize, &Target)| {
        let [so_far, in_all] =
            [target.chance_so_far, target.chance].map(|known| known.map_or("-".into(), chance));
        let [spent, left] = [target.core_hours, target.core_hours_left].map(rounded);
        let found = format!("{}{}", if target.solved { "solved: " } else { "" }, target.solutions);
        [target.k.to_string(), percent(target.share_done), spent, left, so_far, in_all, found]
    };
    let head = [">K", ">DONE", ">CORE-HOURS", ">TO GO", ">CHANCE SO FAR", ">IN ALL", ">SOLUTIONS"];
    let rest = (others > 0).then(|| format!("and {others} that cost less"));
    let idle = (!idle.is_empty()).then(|| got_no_work(&idle));
    if targets.is_empty() {
        Vec::new()
    } else {
        table(head, shown.into_iter().map(row)).into_iter().chain(rest).chain(idle).collect()
    }
}

/// One kind of unit along log p. Whatever no stretch touches is done.
fn map(part: &Part, coverage: &[Stretch]) -> String {
    let span = ((part.p_to + 1.0) / part.p_from).ln().max(f64::MIN_POSITIVE);
    let cell = |p: f64| (((p / part.p_from).ln() / span * MAP_CELLS as f64) as usize).min(MAP_CELLS - 1);
    let mut cells = ['█'; MAP_CELLS];
    for (state, mark) in [("waiting", '·'), ("leased", '▓'), ("set aside", '!')] {
        for stretch in coverage.iter().filter(|stretch| stretch.kind == part.kind && stretch.state == state) {
            cells[cell(stretch.p_from)..=cell(stretch.p_to)].fill(mark);
        }
    }
    String::from_iter(cells)
}
