//! `cubes map add`. All the certificates are checked before the map is touched.

use crate::bad_input;
use crate::commands::hunting::read_map;
use crate::commands::verify::report::{EffortArgs, plain, verdict};
use crate::output::{counted, say};
use anyhow::{Context, bail};
use cubes_audit::{Contents, Effort, Judgement, Verdict, Verified, recognise, unpacked};
use cubes_map::{Contribution, check_name};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{self, Read};
use std::iter::Empty;
use std::path::{Path, PathBuf};

/// For each file. The verdict rests on receipts, and a map takes many files.
const USUAL_EFFORT: Effort = Effort { recount_seconds: 1.0, search_seconds: Some(4.0) };
/// Stages with too few receipts are searched again unasked, if that takes at most so many seconds.
const MOST_TO_SETTLE: f64 = 1200.0;

#[derive(clap::Args)]
pub struct Add {
    /// The map
    #[arg(value_name = "MAP")]
    map: PathBuf,
    /// From `cubes hunt --certificate` or `cubes campaign audit --certificate`
    #[arg(value_name = "CERTIFICATE", required = true)]
    certificates: Vec<PathBuf>,
    /// Enter them under this name [default: the one that each gives]
    #[arg(long = "as", value_name = "NAME", value_parser = check_name)]
    by: Option<String>,
    /// Also take a certificate in which nothing is wrong, but which does not show its work. The map marks its ground
    #[arg(long)]
    trust: bool,
    #[command(flatten)]
    effort: EffortArgs,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

/// Hashes what is read through it.
struct Hashed<'a>(File, &'a mut Sha256);

impl Add {
    pub fn run(self) -> anyhow::Result<()> {
        // A damaged map is refused before the certificates take their time.
        self.map.exists().then(|| read_map(&self.map)).transpose()?;
        let effort = if self.effort.is_given() { self.effort.effort()? } else { USUAL_EFFORT };
        let checked = self.certificates.iter().map(|path| self.check(path, effort));
        let checked: Vec<_> = checked.collect::<anyhow::Result<_>>()?;
        let (file, mut lines, mut counts) = (super::open(&self.map)?, Vec::new(), Vec::new());
        for (verified, sha256) in &checked {
            let own = file.map.lines_for(&Contribution::new(&verified.stages, sha256, self.by.as_deref()));
            counts.push(own.len() as u64);
            lines.extend(own);
        }
        let new = super::write(file, &self.map, &lines)?;
        for ((path, (verified, sha256)), count) in self.certificates.iter().zip(&checked).zip(counts) {
            let (path, judgement) = (path.display().to_string(), &verified.judgement);
            if count == 0 {
                tracing::warn!("{path} holds no level whole, so it adds nothing");
            }
            match self.json {
                true => say!(
                    "{}",
                    json!({"type": "certificate", "file": path, "sha256": sha256, "verdict": judgement.verdict, "lines": count})
                ),
                false => say!("{path}: {}", verdict(judgement, verified.stages.len())),
            }?;
        }
        Ok(match self.json {
            true => say!("{}", json!({"type": "added", "lines": new})),
            false => say!("Added {} to {}.", counted(new, "line"), self.map.display()),
        }?)
    }

    /// With the file's SHA-256.
    fn check(&self, path: &Path, effort: Effort) -> anyhow::Result<(Verified, String)> {
        let (objects, sha256) = read(path)
            .map_err(|error| bad_input(plain(&format!("cannot read {}: {error:#}", path.display()))))?;
        let verify =
            |effort| cubes_audit::verify(objects.clone(), None::<Empty<_>>, effort).map_err(bad_input);
        let mut verified = verify(effort)?;
        let to_settle = Judgement::costs_to_settle(&verified.stages).map(|costs| Effort::seconds_for(&costs));
        if let Some(seconds) = to_settle.filter(|&seconds| seconds <= MOST_TO_SETTLE) {
            tracing::info!(
                "{} has too few receipts for its smallest stages, which are searched again",
                path.display()
            );
            verified = verify(Effort { search_seconds: Some(seconds + 1.0), ..effort })?;
        }
        let (judgement, path) = (&verified.judgement, path.display());
        match judgement.verdict {
            Verdict::Fails => {
                bail!("{path} fails, and the map is unchanged: {}", plain(&judgement.faults.join("; ")))
            }
            Verdict::Unsupported if !self.trust => bail!(
                "{path} is {} The map is unchanged. `cubes verify` says what --time would settle it, and --trust takes \
                 its author's word",
                verdict(judgement, verified.stages.len())
            ),
            _ => Ok((verified, sha256)),
        }
    }
}

fn read(path: &Path) -> anyhow::Result<(Vec<Value>, String)> {
    let mut hash = Sha256::new();
    let mut file = Hashed(File::open(path)?, &mut hash);
    let objects = match recognise(unpacked(&mut file)?)? {
        Contents::Certificates(objects) => Some(objects),
        Contents::List(_) => None,
    };
    let objects = objects.context("it is not a certificate")?;
    io::copy(&mut file, &mut io::sink())?;
    Ok((objects, hex::encode(hash.finalize())))
}

impl Read for Hashed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.update(&buffer[..count]))
    }
}
