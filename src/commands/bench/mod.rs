//! `cubes bench`: processor time on one thread, net of start-up, beside zcubes if it is given.

mod campaigns;
mod estimate;
mod window;
mod zcubes;

use crate::bad_input;
use crate::output::{rate, rounded, say};
use cubes_common::{Bounds, Region, Target};
use cubes_kernel::InstructionSet;
use serde_json::json;
use std::path::PathBuf;
use window::Window;

/// One window for each regime of a real campaign: its name, k, then pmin, pmax, dmax and zmax.
const WINDOWS: [(&str, i128, [u128; 4]); 8] = [
    ("prime-only", 114, [ten(17), ten(17) + 2 * ten(9), ten(19) / 54, ten(19)]),
    ("near-prime", 114, [ten(15), ten(15) + 4 * ten(7), ten(19) / 54, ten(19)]),
    ("large-prime", 114, [ten(12), ten(12) + 30_000, ten(19) / 54, ten(19)]),
    ("many-cofactors", 114, [ten(10), ten(10) + 100, ten(19) / 54, ten(19)]),
    ("paper-33", 33, [877_235 * ten(8), 877_237 * ten(8), 2_599_210_498_948_731, ten(16)]),
    ("smooth-42", 42, [1_008_323, 1_008_323, 11 * ten(13), 13 * ten(15)]),
    ("tiny-d", 33, [2, 100, ten(4), ten(13)]),
    ("whole-region", 390, [2, 3 * ten(8), 3 * ten(8), 162 * ten(8)]),
];

const fn ten(exponent: u32) -> u128 {
    10u128.pow(exponent)
}

#[derive(clap::Args)]
pub struct Bench {
    /// A zcubes binary to run on the same windows
    #[arg(long, value_name = "PATH")]
    zcubes: Option<PathBuf>,
    /// With --campaigns, run so many windows of zcubes side by side. Each takes gigabytes of memory
    #[arg(long, value_name = "N", default_value = "1", value_parser = crate::args::count, requires = "zcubes")]
    zcubes_at_once: usize,
    /// Run only this window, or with --campaigns this search. It can be repeated
    #[arg(long, value_name = "NAME", value_parser = [&WINDOWS.map(|window| window.0)[..], &campaigns::SEARCHES.map(|search| search.0), &campaigns::HUNTS.map(|hunt| hunt.0)].concat())]
    only: Vec<String>,
    /// Instead, estimate the core-years of four searches and a hunt, from pieces across all p
    #[arg(long)]
    campaigns: bool,
    /// The instruction set: auto, portable, avx2, avx512, or avx512bw for AVX-512 without VBMI2
    #[arg(long, value_name = "SET", default_value = "auto")]
    simd: InstructionSet,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

impl Bench {
    fn includes(&self, name: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|only| only == name)
    }

    pub fn run(mut self) -> anyhow::Result<()> {
        if let Some(path) = &mut self.zcubes {
            *path = path
                .canonicalize()
                .map_err(|error| bad_input(format!("cannot find {}: {error}", path.display())))?;
        }
        if let Some(name) =
            self.only.iter().find(|name| WINDOWS.iter().any(|window| window.0 == *name) == self.campaigns)
        {
            return Err(bad_input(format!(
                "{name} is timed only {} --campaigns",
                if self.campaigns { "without" } else { "with" }
            )));
        }
        if self.campaigns {
            return campaigns::estimate(&self);
        }
        let (simd, mut ratios) = (self.simd.name(), Vec::new());
        if !self.json {
            let compared = if self.zcubes.is_some() { "  zcubes s   ratio" } else { "" };
            say!("{:14}  {:>8}  {:>16}  {:8}{compared}", "window", "seconds", "speed", "simd")?;
        }
        for (name, k, [pmin, pmax, dmax, zmax]) in WINDOWS {
            if !self.includes(name) {
                continue;
            }
            let region = Region::new(Bounds {
                zmax,
                dmax: Some(dmax),
                pmin: Some(pmin),
                pmax: Some(pmax),
                beyond: None,
            })?;
            let window = Window { k: Target::new(k)?, region, interval: region.interval() };
            let (seconds, roots) = window.time(self.simd)?;
            let theirs = self.zcubes.as_deref().map(|zcubes| window.time_zcubes(zcubes)).transpose()?;
            let (speed, ratio) = (roots as f64 / seconds, theirs.map(|theirs| theirs / seconds));
            ratios.extend(ratio);
            if self.json {
                say!(
                    "{}",
                    json!({
                        "type": "bench", "case": name, "seconds": seconds, "roots": roots.to_string(),
                        "roots_per_second": speed, "simd": simd, "zcubes_seconds": theirs, "ratio": ratio,
                    })
                )?;
            } else {
                let compared = theirs.map_or(String::new(), |theirs| {
                    format!("  {:>8}  {:>5}×", rounded(theirs), rounded(theirs / seconds))
                });
                say!("{name:14}  {:>8}  {:>16}  {simd:8}{compared}", rounded(seconds), rate(speed))?;
            }
        }
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        match ratios[..] {
            [] => Ok(()),
            _ if self.json => Ok(say!("{}", json!({"type": "mean", "simd": simd, "ratio": mean}))?),
            _ => Ok(say!("geometric mean of the ratios: {}×", rounded(mean))?),
        }
    }
}
