//! Times one window with either program. Start-up is timed on an empty window at the same place.

use crate::runtime::processor_time;
use anyhow::{Context, ensure};
use cubes_common::{Bounds, Interval, Position, Region, Target};
use cubes_kernel::{InstructionSet, Kernel};
use nix::sys::resource::UsageWho;
use std::path::Path;
use std::process::Command;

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
        let run = |window: &Self| {
            processor_time(UsageWho::RUSAGE_SELF, || {
                Kernel::new(window.k, window.region, simd).search(&window.interval, 1)
            })
        };
        let ((gross, done), (start_up, _)) = (run(self), run(&self.emptied()?));
        Ok((gross - start_up, done.tally.roots))
    }

    pub fn time_zcubes(&self, zcubes: &Path) -> anyhow::Result<f64> {
        Ok(self.run_zcubes(zcubes)? - self.emptied()?.run_zcubes(zcubes)?)
    }

    fn run_zcubes(&self, zcubes: &Path) -> anyhow::Result<f64> {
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
        let (seconds, output) = processor_time(UsageWho::RUSAGE_CHILDREN, || command.output());
        let output = output.with_context(|| format!("cannot run {}", zcubes.display()))?;
        ensure!(output.status.success(), "zcubes failed: {}", String::from_utf8_lossy(&output.stderr).trim());
        Ok(seconds)
    }
}
