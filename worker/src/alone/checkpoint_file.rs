//! The file from which `cubes search` and `cubes hunt` resume: JSON, with a version and a checksum.

use super::receipts::Receipts;
use anyhow::{Context, anyhow, ensure};
use cubes_common::files::{Ownership, OwnershipError, decoded};
use cubes_common::{Beyond, Checkpoint, Position, Region, Solution, Target};
use cubes_planner::Stage;
use cubes_proto::v1;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};
use std::collections::{BTreeMap, BTreeSet};
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::time::Duration;

const VERSION: u64 = 4;
const DAMAGED: &str = "it is damaged, or is not a checkpoint file";

/// The file that the user named cannot serve as a checkpoint file.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnfitFile(String);

pub struct CheckpointFile {
    path: PathBuf,
    ownership: Ownership,
    command: Command,
    kernel_versions: BTreeSet<u32>,
}

/// What asks for the work.
pub struct Command {
    /// Its arguments, such as `search 57 --zmax 1e8`.
    text: String,
    /// A search's first k, and its region.
    first: Option<(Target, Region)>,
}

/// What has been done.
#[derive(Default)]
pub struct Work {
    pub stages: Vec<Stage>,
    /// A hunt's, by the number of their stage.
    pub receipts: BTreeMap<usize, Receipts>,
    pub core_time: Duration,
}

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    version: u64,
    sha256: String,
    state: T,
}

#[derive(Serialize, Deserialize)]
struct State {
    command: String,
    core_milliseconds: u64,
    stages: Vec<StoredStage<v1::Search>>,
}

/// Versions 1 and 2 hold only one, and write its search as arguments.
#[derive(Serialize, Deserialize)]
struct StoredStage<T> {
    search: T,
    kernel_versions: BTreeSet<u32>,
    cursor: String,
    primes: String,
    roots: String,
    digest: String,
    /// Version 1 has none, and its checksum is of the other fields alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    witnesses: Option<StoredWitnesses>,
    solutions: Vec<[String; 3]>,
    /// From version 4.
    #[serde(skip_serializing_if = "Option::is_none")]
    receipts: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
struct StoredWitnesses {
    count: String,
    hash: String,
    kept: Vec<String>,
    witnessed: bool,
}

fn unfit(cause: String) -> anyhow::Error {
    UnfitFile(cause).into()
}

fn sha256(state: &impl Serialize) -> serde_json::Result<String> {
    Ok(hex::encode(Sha256::digest(serde_json::to_vec(state)?)))
}

fn checked<T: Serialize + DeserializeOwned>(json: Value) -> anyhow::Result<T> {
    let Stored { sha256: expected, state, .. } = serde_json::from_value(json).context(DAMAGED)?;
    ensure!(sha256(&state)? == expected, "it is damaged: its checksum is wrong");
    Ok(state)
}

impl Command {
    pub fn search(targets: &[Target], region: Region) -> Self {
        Self {
            text: format!("search {} {region}", Target::words(targets)),
            first: targets.first().map(|&k| (k, region)),
        }
    }

    pub fn hunt(targets: &[Target], beyond: &[Beyond]) -> Self {
        let flags = String::from_iter(beyond.iter().map(|beyond| format!(" --beyond {beyond}")));
        Self { text: format!("hunt {}{flags}", Target::words(targets)), first: None }
    }

    /// A hunt may gain and lose k, as long as it keeps one.
    fn check(&self, stored: &str) -> anyhow::Result<()> {
        fn of_hunt(text: &str) -> Option<(BTreeSet<&str>, BTreeSet<&str>)> {
            let mut parts = text.strip_prefix("hunt ")?.split(" --beyond ");
            Some((parts.next()?.split(' ').collect(), parts.collect()))
        }
        let goes_on = |((ks, beyond), (theirs, their_beyond)): ((BTreeSet<_>, _), _)| {
            beyond == their_beyond && !ks.is_disjoint(&theirs)
        };
        let is_ours = stored == self.text || of_hunt(&self.text).zip(of_hunt(stored)).is_some_and(goes_on);
        ensure!(is_ours, "it is from another search, `cubes {stored}`");
        Ok(())
    }
}

impl CheckpointFile {
    /// Reads what was done so far, or makes the file. A file that cannot be trusted is left untouched.
    pub fn open(path: &Path, command: Command) -> anyhow::Result<(Self, Work)> {
        let refuse = |cause: anyhow::Error| {
            unfit(format!("cannot resume from {}: {cause:#}. The file was left untouched", path.display()))
        };
        if path.exists() && !path.is_file() {
            return Err(refuse(anyhow!("it is not a regular file")));
        }
        // Through any link, so that saving replaces the file and not the link.
        let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut file = Self {
            ownership: own(&real)?,
            path: real,
            command,
            kernel_versions: [cubes_kernel::VERSION].into(),
        };
        if !path.exists() {
            file.save(&Work::default()).map_err(|error| unfit(format!("{error:#}")))?;
            return Ok((file, Work::default()));
        }
        let work = file.load().map_err(refuse)?;
        Ok((file, work))
    }

    fn load(&mut self) -> anyhow::Result<Work> {
        // An editor may have added a byte-order mark.
        let text = decoded(std::fs::File::open(&self.path)?);
        let json: Value = serde_json::from_reader(BufReader::new(text)).context(DAMAGED)?;
        match json["version"].as_u64().context(DAMAGED)? {
            1 | 2 => {
                let stored: StoredStage<String> = checked(json)?;
                self.command.check(&format!("search {}", stored.search))?;
                Ok(Work {
                    stages: vec![self.restore(stored, self.command.first.context(DAMAGED)?)?],
                    ..Work::default()
                })
            }
            3..=VERSION => {
                let State { command, core_milliseconds, stages } = checked(json)?;
                self.command.check(&command)?;
                let kept = stages
                    .iter()
                    .enumerate()
                    .filter_map(|(index, stage)| Some((index, stage.receipts.as_ref()?)));
                let receipts = kept.map(|(index, text)| Some((index, Receipts::from_text(text)?)));
                let receipts = receipts.collect::<Option<_>>().context(DAMAGED)?;
                let restore = |stored: StoredStage<v1::Search>| {
                    let search = v1::Search::check(Some(&stored.search)).context(DAMAGED)?;
                    self.restore(stored, search)
                };
                let stages = stages.into_iter().map(restore).collect::<anyhow::Result<_>>()?;
                Ok(Work { stages, receipts, core_time: Duration::from_millis(core_milliseconds) })
            }
            version => {
                Err(anyhow!("it has format version {version}, and this cubes reads versions 1 to {VERSION}"))
            }
        }
    }

    fn restore<T>(&mut self, stored: StoredStage<T>, (k, region): (Target, Region)) -> anyhow::Result<Stage> {
        let (cursor, whole): (Position, _) = (stored.cursor.parse().context(DAMAGED)?, region.interval());
        ensure!(
            (whole.start..=whole.end).contains(&cursor),
            "it is damaged: its cursor is outside the region"
        );
        let StoredStage { primes, roots, digest, .. } = stored;
        let StoredWitnesses { count: witnesses, hash: witness_hash, kept, witnessed } =
            stored.witnesses.unwrap_or_default();
        let tally = v1::Tally { primes, roots, digest, witnesses, witness_hash, kept, witnessed };
        let tally = v1::Tally::check(Some(&tally)).context(DAMAGED)?;
        let solutions =
            stored.solutions.iter().map(|cubed| Solution::parse(k, cubed.each_ref().map(String::as_str)));
        let solutions = solutions.collect::<Result<_, _>>().context(DAMAGED)?;
        self.kernel_versions.extend(stored.kernel_versions);
        Ok(Stage { k, region, done: Checkpoint { cursor, tally, solutions } })
    }

    pub fn save(&self, work: &Work) -> anyhow::Result<()> {
        let store = |(index, Stage { k, region, done }): (usize, &Stage)| {
            let v1::Tally { primes, roots, digest, witnesses: count, witness_hash: hash, kept, witnessed } =
                done.tally.into();
            StoredStage {
                search: v1::Search::new(*k, region),
                kernel_versions: self.kernel_versions.clone(),
                cursor: done.cursor.to_string(),
                primes,
                roots,
                digest,
                witnesses: Some(StoredWitnesses { count, hash, kept, witnessed }),
                solutions: done.solutions.iter().map(Solution::to_strings).collect(),
                receipts: work.receipts.get(&index).map(Receipts::to_text),
            }
        };
        let (command, core_milliseconds) = (self.command.text.clone(), work.core_time.as_millis() as u64);
        let state =
            State { command, core_milliseconds, stages: work.stages.iter().enumerate().map(store).collect() };
        let text =
            serde_json::to_string(&Stored { version: VERSION, sha256: sha256(&state)?, state })? + "\n";
        let written = self.ownership.write(&self.path, text.as_bytes());
        written.map_err(|error| anyhow!("cannot write {}: {error}", self.path.display()))
    }
}

/// A file has one search at a time, or the slower would put it back.
fn own(path: &Path) -> anyhow::Result<Ownership> {
    let name = path.display();
    let taken = Ownership::take(&path.with_added_extension("owner"), |owner, wait| {
        tracing::info!("{owner} has {name}, and is silent; taking over in {} s", wait.as_secs());
    });
    taken.map_err(|error| match error {
        OwnershipError::Taken(_) => anyhow!("another search is using {name}: {error}"),
        OwnershipError::Io(error) if error.kind() == std::io::ErrorKind::WouldBlock => {
            anyhow!("cannot start a thread: {error}")
        }
        OwnershipError::Io(error) => unfit(format!("cannot write {name}: {error}")),
    })
}
