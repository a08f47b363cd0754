//! Times one window with either program. Ours has its start-up timed on an empty window at the same place.

use anyhow::{Context, ensure};
use cubes_common::{Bounds, Interval, Position, Region, Target};
use cubes_kernel::{InstructionSet, Kernel};
use cubes_worker::timing::Timing;
use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::Pid;
use std::path::Path;
use std::process::{Command, Stdio};

pub struct Window {
    pub k: Target,
    pub region: Region,
    /// Whole primes, or the whole primes that follow one fixed prime. Those are the windows that zcubes takes.
    pub interval: Interval,
}

impl Window {
    /// The same place, with an even number as its last factor, so that it holds no d.
    fn emptied(&self) -> anyhow::Result<Self> {
        let (last, fixed) =
            self.interval.start.factors().split_last().context("a window starts at a prime")?;
        let even = last.next_multiple_of(2).max(4);
        let [start, end] = [even, even + 1].map(|q| Position::new([fixed, &[q]].concat(), 0));
        let p = Some(start.p().into());
        let region = Region::new(Bounds { pmin: p, pmax: p, ..self.region.bounds() })?;
        Ok(Self { k: self.k, region, interval: Interval { start, end } })
    }

    /// Our seconds, and the roots searched.
    pub fn time(&self, simd: InstructionSet) -> anyhow::Result<(f64, u128)> {
        let run = |window: &Self| Timing::of(&Kernel::new(window.k, window.region, simd), &window.interval);
        let ((gross, roots), (start_up, _)) = (run(self), run(&self.emptied()?));
        Ok((gross.core_seconds - start_up.core_seconds, roots))
    }

    /// It makes its tables and then forks, so the time of its children is that of the search alone.
    pub fn time_zcubes(&self, zcubes: &Path) -> anyhow::Result<f64> {
        let bound = |position: &Position, less: u64| match position.factors() {
            [p, q] => format!("{p}x{}", q - less),
            _ => (position.p() - less).to_string(),
        };
        // It writes a file into its working folder.
        let (folder, mut command) = (tempfile::tempdir()?, Command::new(zcubes));
        command.current_dir(&folder).args([
            "1".into(),
            self.k.to_string(),
            bound(&self.interval.start, 0),
            bound(&self.interval.end, 1),
        ]);
        command.args([self.region.d_limit().to_string(), self.region.zmax().to_string()]);
        let started = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
        let mut child = started.with_context(|| format!("cannot run {}", zcubes.display()))?;
        let errors = child.stderr.take().map(std::io::read_to_string).transpose()?.unwrap_or_default();
        waitid(Id::Pid(Pid::from_raw(child.id() as i32)), WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT)?;
        let seconds = children_seconds(child.id());
        ensure!(child.wait()?.success(), "zcubes failed: {}", errors.trim());
        seconds.context("cannot read the time that zcubes took")
    }
}

/// Of a process that has not yet been reaped: `cutime` and `cstime` of proc_pid_stat(5), in hundredths.
fn children_seconds(pid: u32) -> Option<f64> {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let times = stat.rsplit_once(") ")?.1.split(' ').skip(13).take(2);
    times.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum()
}
