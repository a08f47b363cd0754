//! `cubes hunt`: a budget spent on this machine, wherever solutions are likeliest.

use super::audit_files::AuditFiles;
use super::hunting::{MapArgs, caveat, hunted, pools};
use super::targets::Targets;
use crate::args::{beyond, core_seconds, duration};
use crate::local::LocalArgs;
use crate::output::{core_time, got_no_work, odds, rounded, say};
use crate::{bad_input, signals};
use anyhow::bail;
use cubes_common::{Beyond, Region, Target};
use cubes_planner::{Stage, chance};
use cubes_worker::alone::LocalHunt;
use serde_json::json;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub struct Hunt {
    #[command(flatten)]
    targets: Targets,
    /// The processor time to spend, such as 10core-minutes or 30core-days. With --checkpoint it is the total of
    /// all runs, so a larger one extends the hunt
    #[arg(long, value_parser = core_seconds, required_unless_present = "time_limit")]
    budget: Option<f64>,
    /// Stop searching after this long by the clock, such as 8h. A certificate takes a few seconds more
    #[arg(long, value_name = "TIME", value_parser = duration)]
    time_limit: Option<Duration>,
    /// Leave out an earlier search: the solutions with both |z| ≤ ZMAX and d ≤ DMAX. It can be repeated, or be
    /// `none` [default: the published searches]
    #[arg(long, value_name = "ZMAX:DMAX", value_parser = beyond)]
    beyond: Vec<Beyond>,
    #[command(flatten)]
    map: MapArgs,
    /// However the hunt ends, certify what it has searched in this file, for `cubes verify` and `cubes map add`
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    local: LocalArgs,
}

impl Hunt {
    pub fn run(self) -> anyhow::Result<()> {
        let quitter = signals::quit_at_a_signal()?;
        let (started, targets) = (Instant::now(), hunted(&self.targets.list()?, &self.beyond)?);
        let (map, files) = (self.map.read(&targets)?, self.open_certificate()?);
        let mut brief = self.map.brief(&targets, &self.beyond, self.budget.unwrap_or(f64::INFINITY), &map);
        (brief.time_limit, brief.certifies) = (self.time_limit, self.certificate.is_some());
        let mut hunt =
            LocalHunt::open(self.local.compute.machine(), self.local.checkpoint.as_deref(), &brief)?;
        quitter.hand_over(hunt.runner.interrupters())?;
        let deadline = self.time_limit.map(|limit| started + limit);
        deadline.map(|deadline| interrupt_at(deadline, &hunt)).transpose()?;
        let ran = hunt.run(&mut self.local.screen());
        let (ran_out, is_late) =
            (!hunt.runner.is_interrupted(), deadline.is_some_and(|at| Instant::now() >= at));
        let complete = ran_out || is_late;
        // What was searched is certified even if the output was closed, but not by a kernel that failed its test.
        let is_sound = !ran.as_ref().is_err_and(|error| error.is::<cubes_kernel::SelfTestError>());
        let certified = if is_sound { self.certify(&hunt, files) } else { Ok(()) };
        ran?;
        let is_idle = !targets.iter().any(|&k| got_work(&hunt, k));
        if ran_out && is_idle {
            return Err(bad_input("nothing was searched: this budget reaches no ground that is free"));
        } else if let Some(left) = hunt.unspent().filter(|_| ran_out) {
            tracing::warn!("{} are left, with no k or no ground to spend them on", core_time(left / 3600.0));
        }
        self.report(&hunt, &targets, complete, started.elapsed().as_secs_f64())?;
        certified?;
        if is_late && is_idle {
            bail!("nothing was searched: the time limit came first");
        }
        self.local.end(complete, "hunt")
    }

    /// Fails now if it could not be written then, or would be written over another of the hunt's files.
    fn open_certificate(&self) -> anyhow::Result<AuditFiles<'_>> {
        let real = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        let own = self.certificate.as_deref().and_then(real);
        if [&self.local.checkpoint, &self.map.map]
            .into_iter()
            .flatten()
            .any(|other| own.is_some() && real(other) == own)
        {
            return Err(bad_input("--certificate needs a file of its own"));
        }
        AuditFiles::open(self.certificate.as_deref(), None)
    }

    fn certify(&self, hunt: &LocalHunt, files: AuditFiles) -> anyhow::Result<()> {
        let Some(path) = self.certificate.as_deref().map(Path::display) else { return Ok(()) };
        let Some(bundle) = hunt.certify(self.map.by.as_deref().unwrap_or("anonymous"))? else {
            tracing::warn!("{path} is not written, since too little was searched for any claim");
            return Ok(());
        };
        files.finish(&format!("{:#}\n", json!(bundle)))?;
        if let Some(failed) = bundle.stages().iter().find(|stage| !stage.passed) {
            bail!(
                "{} failed its audit, so this machine may be faulty: {}",
                failed.name(),
                failed.faults.join("; ")
            );
        }
        tracing::info!("certified in {path}, which `cubes map add` takes");
        Ok(())
    }

    fn report(
        &self,
        hunt: &LocalHunt,
        targets: &[Target],
        complete: bool,
        seconds: f64,
    ) -> std::io::Result<()> {
        let stages = hunt.runner.stages();
        let idle = Vec::from_iter(targets.iter().copied().filter(|&k| !got_work(hunt, k)));
        for &k in targets.iter().filter(|k| self.local.json || !idle.contains(k)) {
            let (expected, caveat) = (hunt.expected(k), caveat(k, hunt.base(k)));
            let regions =
                Vec::from_iter(stages.iter().filter(|stage| stage.k == k).filter_map(Stage::covered));
            if !self.local.json {
                regions.iter().try_for_each(|region| say!("# k = {k}, searched {}", region.brief()))?;
                let odds = odds(expected);
                caveat
                    .iter()
                    .try_for_each(|caveat| say!("# k = {k} had a chance of {odds}, but {caveat}"))?;
            }
            let more = [
                ("expected_solutions", json!(expected)),
                ("chance", json!(chance(expected))),
                ("regions", json!(Vec::from_iter(regions.iter().map(Region::to_string)))),
                ("beyond", json!(hunt.base(k).to_string())),
                ("searched_further", json!(caveat.is_some())),
            ];
            let more = more.into_iter().map(|(field, value)| (field.into(), value)).collect();
            let complete = complete && !idle.contains(&k);
            self.local.summarise(&hunt.runner, (k, hunt.found(k)), complete, seconds, more)?;
        }
        if !(idle.is_empty() || self.local.json) {
            say!("# {}", got_no_work(&Vec::from_iter(idle.iter().map(|k| k.get()))))?;
        }
        let hours = rounded(hunt.runner.core_seconds() / 3600.0);
        for (whose, pool) in pools(targets).into_iter().filter(|_| !self.local.json) {
            let expected: f64 = pool.iter().map(|&k| hunt.expected(k)).sum();
            let (chance, expected) = (odds(expected), rounded(expected));
            say!(
                "# {hours} core-hours bought a chance of {chance}{whose}: {expected} solutions were expected"
            )?;
        }
        Ok(())
    }
}

fn got_work(hunt: &LocalHunt, k: Target) -> bool {
    hunt.runner.stages().iter().any(|stage| stage.k == k && !stage.behind().is_empty())
}

fn interrupt_at(deadline: Instant, hunt: &LocalHunt) -> std::io::Result<()> {
    let flags = hunt.runner.interrupters();
    let timer = move || {
        std::thread::sleep(deadline.saturating_duration_since(Instant::now()));
        flags.iter().for_each(|flag| flag.store(true, SeqCst));
    };
    std::thread::Builder::new().spawn(timer).map(drop)
}
