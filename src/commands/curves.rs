//! `cubes curves`: every solution with a small d, at every height.

use super::targets::Targets;
use crate::output::{Format, counted, print_family, say, time};
use crate::progress::Progress;
use crate::{args, bad_input, signals};
use anyhow::ensure;
use cubes_common::{Target, number};
use cubes_curves::{Family, LARGEST_D, Limits, Outcome, Solver};
use serde_json::json;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cubes curves open --dmax 100")]
pub struct Curves {
    #[command(flatten)]
    targets: Targets,
    /// The largest d = |x + y|, where |x| ≥ |y| ≥ |z|
    #[arg(long, value_name = "D", value_parser = bound_on_d, allow_hyphen_values = true)]
    dmax: u32,
    /// The least d, to go on from an earlier run
    #[arg(long, value_name = "D", value_parser = bound_on_d, allow_hyphen_values = true, default_value = "1")]
    dmin: u32,
    /// Values of d to work on at once [default: the CPUs that this process was given]
    #[arg(long, value_name = "N", value_parser = args::count)]
    threads: Option<usize>,
    /// Give up on a d after this long
    #[arg(long, value_name = "T", value_parser = args::duration, default_value = "10min")]
    time_limit: Duration,
    /// Give up on a d for which PARI/GP needs a larger stack than this, such as 500M or 4G
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "1G")]
    memory_limit: u64,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

impl Curves {
    pub fn run(self) -> anyhow::Result<()> {
        let Self { dmin, dmax, .. } = self;
        ensure!(dmin <= dmax, bad_input(format!("dmin ({dmin}) is above dmax ({dmax})")));
        let (targets, stop) = (self.targets.list()?, Arc::<AtomicBool>::default());
        signals::set_at_a_signal([stop.clone()])?;
        let threads = self.threads.unwrap_or_else(cubes_worker::node::cpus);
        let mut solver = Solver::new(threads, Limits { time: self.time_limit, memory: self.memory_limit })?;
        let range = self.dmin..=self.dmax;
        let whole = range.clone().map(cubes_curves::cost).sum::<f64>() * targets.len() as f64;
        let (mut progress, mut done, mut incomplete) = (Progress::new(0.0, 0.0), 0.0, 0);
        for k in targets {
            let started = Instant::now();
            let outcome = solver.settle(k, range.clone(), &stop, |d, result| {
                done += cubes_curves::cost(d);
                progress.update((done / whole).min(1.0), 0.0);
                if let Err(cause) = result {
                    progress.around(|| tracing::warn!("k = {k}, d = {d} is not settled: {cause}"));
                }
            });
            progress.around(|| self.print(k, &outcome, started.elapsed().as_secs_f64()))?;
            incomplete += u64::from(!outcome.unsettled.is_empty());
        }
        let stopped = stop.load(Ordering::Relaxed);
        ensure!(incomplete == 0 || !stopped, "interrupted; --dmin goes on from the first d not settled");
        ensure!(incomplete == 0, "not every d is settled, for {} of k", counted(incomplete, "value"));
        Ok(())
    }

    fn print(&self, k: Target, outcome: &Outcome, seconds: f64) -> std::io::Result<()> {
        let (Self { dmin, dmax, json, .. }, Outcome { solutions, unsettled }) = (self, outcome);
        print_family(k, *json)?;
        if let Some(family) = Family::of(k).filter(|family| (dmin..=dmax).contains(&&family.d())) {
            let [x, y, z] = family.polynomials();
            if *json {
                say!("{}", json!({"type": "family", "k": k.get(), "x": x, "y": y, "z": z}))?;
            } else {
                let triple = format!("({x}, {y}, {z})").replace("*t^3", "t³").replace("*t^2", "t²");
                let triple = triple.replace('-', "−");
                say!("# {triple} is a solution for every t. That family is not listed.")?;
            }
        }
        Format::json_if(*json).print(solutions)?;
        if *json {
            let summary = json!({
                "type": "summary", "k": k.get(), "complete": unsettled.is_empty(), "solutions": solutions.len(),
                "dmin": dmin.to_string(), "dmax": dmax.to_string(),
                "unsettled": Vec::from_iter(unsettled.iter().map(span)), "seconds": (seconds * 1e3).round() / 1e3,
            });
            return say!("{summary}");
        }
        let range = if *dmin == 1 { format!("d ≤ {dmax}") } else { format!("{dmin} ≤ d ≤ {dmax}") };
        let found = format!("{} with {range}", counted(solutions.len() as u64, "solution"));
        if unsettled.is_empty() {
            say!("# k = {k}, complete: {found}, at any height, in {}", time(seconds))
        } else {
            let left = Vec::from_iter(unsettled.iter().map(span)).join(", ");
            say!("# k = {k}, INCOMPLETE: {found} in {}. Not settled: d = {left}", time(seconds))
        }
    }
}

/// `7`, or `7..40`.
fn span(range: &RangeInclusive<u32>) -> String {
    let (first, last) = (range.start(), range.end());
    if first == last { first.to_string() } else { format!("{first}..{last}") }
}

fn bound_on_d(text: &str) -> Result<u32, String> {
    let d = u32::try_from(number::parse(text).map_err(|error| error.to_string())?).ok();
    d.filter(|d| (1..=LARGEST_D).contains(d)).ok_or_else(|| {
        format!("must be from 1 to {LARGEST_D}; `cubes search` takes a larger d, up to a height")
    })
}

/// Bytes, from a number of mebibytes or gibibytes.
fn size(text: &str) -> Result<u64, String> {
    let text = text.to_ascii_uppercase();
    let (count, unit) = text.split_at(text.find(['M', 'G']).unwrap_or(0));
    let bytes = match unit {
        "M" | "MB" | "MIB" => number::parse_signed(&format!("{count}*2^20")).ok(),
        "G" | "GB" | "GIB" => number::parse_signed(&format!("{count}*2^30")).ok(),
        _ => None,
    };
    let bytes = bytes.filter(|bytes| (1 << 20..=1 << 40).contains(bytes));
    bytes.map(|bytes| bytes as u64).ok_or_else(|| "write it like 500M or 4G, from 1M to 1024G".to_owned())
}
