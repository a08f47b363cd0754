//! Between messages and the checked types of `cubes_common`. Nothing from the network is used unchecked.

use crate::v1;
use cubes_common::{
    Bounds, Interval, Position, Region, Solution, SolutionError, Tally, Target, Witness, Witnesses, limits,
    number,
};
use std::fmt::Display;

/// A message that breaks a rule or a limit.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {cause}")]
pub struct Invalid {
    field: &'static str,
    cause: String,
}

/// A checked [`v1::Checkpoint`].
#[derive(Clone, Debug, PartialEq)]
pub struct Progress {
    pub cursor: Position,
    pub tally: Tally,
    pub found: u32,
    pub cost: f64,
    pub seconds: f64,
}

impl Invalid {
    pub fn new(field: &'static str, cause: impl Display) -> Self {
        Self { field, cause: cause.to_string() }
    }

    pub fn missing(field: &'static str) -> Self {
        Self::new(field, "is missing")
    }

    /// Checks a duration or a cost. It must be 0, or of a size that no arithmetic on it can overflow.
    pub fn check_amount(field: &'static str, value: f64) -> Result<f64, Self> {
        match value {
            0.0..1e-12 => Ok(0.0),
            1e-12..1e18 => Ok(value),
            _ => Err(Self::new(field, "must be from 0 to 1e18")),
        }
    }
}

#[cfg(feature = "tonic")]
impl From<Invalid> for tonic::Status {
    fn from(invalid: Invalid) -> Self {
        Self::invalid_argument(invalid.to_string())
    }
}

/// Checks a name or a label. Control characters are refused because they would reach logs and terminals.
pub fn check_text(field: &'static str, text: &str, most: usize) -> Result<(), Invalid> {
    if text.trim().is_empty() || text.chars().count() > most {
        Err(Invalid::new(field, format!("must have from 1 to {most} characters")))
    } else if text.chars().any(char::is_control) {
        Err(Invalid::new(field, "must not hold control characters"))
    } else {
        Ok(())
    }
}

fn parse<T: std::str::FromStr<Err: Display>>(field: &'static str, text: &str) -> Result<T, Invalid> {
    text.parse().map_err(|error| Invalid::new(field, error))
}

fn parse_hash(field: &'static str, text: &str) -> Result<u64, Invalid> {
    u64::from_str_radix(text, 16).map_err(|error| Invalid::new(field, error))
}

impl v1::Search {
    pub fn new(target: Target, region: &Region) -> Self {
        let Bounds { zmax, dmax, pmin, pmax, .. } = region.bounds();
        let [dmax, pmin, pmax] = [dmax, pmin, pmax].map(|bound| bound.map(|bound| bound.to_string()));
        let beyond = Some(region.cuts().to_string()).filter(|cuts| !cuts.is_empty());
        Self { k: target.get(), zmax: zmax.to_string(), dmax, pmin, pmax, beyond }
    }

    pub fn check(search: Option<&Self>) -> Result<(Target, Region), Invalid> {
        let search = search.ok_or(Invalid::missing("search"))?;
        let bound = |field, text: &str| number::parse(text).map_err(|error| Invalid::new(field, error));
        let optional =
            |field, text: &Option<String>| text.as_deref().map(|text| bound(field, text)).transpose();
        let bounds = Bounds {
            zmax: bound("zmax", &search.zmax)?,
            dmax: optional("dmax", &search.dmax)?,
            pmin: optional("pmin", &search.pmin)?,
            pmax: optional("pmax", &search.pmax)?,
            beyond: None,
        };
        let cuts =
            search.beyond.as_deref().map(|text| parse("beyond", text)).transpose()?.unwrap_or_default();
        let target = Target::new(search.k.into()).map_err(|error| Invalid::new("k", error))?;
        Ok((target, Region::cut(bounds, cuts).map_err(|error| Invalid::new("region", error))?))
    }
}

impl From<Tally> for v1::Tally {
    fn from(Tally { primes, roots, digest, witnesses }: Tally) -> Self {
        Self {
            primes: primes.to_string(),
            roots: roots.to_string(),
            digest: format!("{digest:016x}"),
            witnesses: witnesses.count.to_string(),
            witness_hash: format!("{:016x}", witnesses.hash),
            kept: witnesses.kept().map(|witness| witness.to_string()).collect(),
            witnessed: !witnesses.partial,
        }
    }
}

impl v1::Tally {
    pub fn check(tally: Option<&Self>) -> Result<Tally, Invalid> {
        let tally = tally.ok_or(Invalid::missing("tally"))?;
        let (primes, roots): (u64, u128) = (parse("primes", &tally.primes)?, parse("roots", &tally.roots)?);
        let (digest, witnesses) = (parse_hash("digest", &tally.digest)?, tally.check_witnesses()?);
        if primes >> 60 != 0 || roots >> 80 != 0 || witnesses.count >> 60 != 0 {
            return Err(Invalid::new("tally", "counts more than any region holds"));
        }
        Ok(Tally { primes, roots, digest, witnesses })
    }

    fn check_witnesses(&self) -> Result<Witnesses, Invalid> {
        if self.witnesses.is_empty() && !self.witnessed {
            return Ok(Witnesses::new(0, 0, true, []));
        }
        let count: u64 = parse("witnesses", &self.witnesses)?;
        if self.kept.len() as u64 > count.min(Witnesses::KEPT as u64) {
            return Err(Invalid::new("kept", "names too many witnesses"));
        }
        let kept: Vec<Witness> =
            self.kept.iter().map(|text| parse("kept", text)).collect::<Result<_, _>>()?;
        Ok(Witnesses::new(count, parse_hash("witness_hash", &self.witness_hash)?, !self.witnessed, kept))
    }
}

impl From<&Solution> for v1::Solution {
    fn from(solution: &Solution) -> Self {
        let [x, y, z] = solution.to_strings();
        Self { x, y, z }
    }
}

impl v1::Solution {
    /// The exact test.
    pub fn check(&self, k: Target) -> Result<Solution, SolutionError> {
        Solution::parse(k, [&self.x, &self.y, &self.z])
    }
}

impl v1::Receipt {
    pub fn new(pair: Witness, worth: f64) -> Self {
        Self { pair: pair.to_string(), worth }
    }

    /// Only its form. Whether it is true takes the reference to tell.
    pub fn check(&self) -> Result<(Witness, f64), Invalid> {
        // One in a great many is worth more than any amount.
        let worth = if self.worth > 1e17 { 1e17 } else { self.worth };
        Ok((parse("receipts", &self.pair)?, Invalid::check_amount("worth", worth)?))
    }
}

impl v1::Unit {
    pub fn check(&self) -> Result<(Target, Region, Interval), Invalid> {
        let (target, region) = v1::Search::check(self.search.as_ref())?;
        let (unit, whole) = (
            Interval { start: parse("start", &self.start)?, end: parse("end", &self.end)? },
            region.interval(),
        );
        if unit.is_empty() || unit.start < whole.start || unit.end > whole.end {
            return Err(Invalid::new("unit", "is empty, or not within its region"));
        }
        Ok((target, region, unit))
    }
}

impl From<&Progress> for v1::Checkpoint {
    fn from(progress: &Progress) -> Self {
        let Progress { found, cost, seconds, .. } = *progress;
        let (cursor, tally) = (progress.cursor.to_string(), Some(progress.tally.into()));
        Self { cursor, tally, found, cost, seconds, core_seconds: None }
    }
}

impl v1::ReportRequest {
    /// The processor time under its lease, if the worker says.
    pub fn check_core_seconds(&self) -> Result<Option<f64>, Invalid> {
        let said = self.checkpoint.as_ref().and_then(|checkpoint| checkpoint.core_seconds);
        said.map(|seconds| Invalid::check_amount("core_seconds", seconds)).transpose()
    }

    /// Checks everything else but each solution and receipt.
    pub fn check(&self) -> Result<Option<Progress>, Invalid> {
        check_text("worker_key", &self.worker_key, limits::LABEL_CHARS)?;
        self.failure.iter().try_for_each(|reason| check_text("failure", reason, limits::REASON_CHARS))?;
        for (field, count, most) in [
            ("solutions", self.solutions.len(), limits::SOLUTIONS_PER_REQUEST),
            ("receipts", self.receipts.len(), limits::RECEIPTS_PER_REQUEST),
        ] {
            if count > most {
                return Err(Invalid::new(field, format!("at most {most} at a time")));
            }
        }
        let Some(checkpoint) = &self.checkpoint else { return Ok(None) };
        Ok(Some(Progress {
            cursor: parse("cursor", &checkpoint.cursor)?,
            tally: v1::Tally::check(checkpoint.tally.as_ref())?,
            found: checkpoint.found,
            cost: Invalid::check_amount("cost", checkpoint.cost)?,
            seconds: Invalid::check_amount("seconds", checkpoint.seconds)?,
        }))
    }
}

impl v1::LeaseRequest {
    pub fn check(&self) -> Result<&v1::Worker, Invalid> {
        let worker = self.worker.as_ref().ok_or(Invalid::missing("worker"))?;
        for (field, text) in [
            ("key", Some(&worker.key)),
            ("host", Some(&worker.host)),
            ("simd", Some(&worker.simd)),
            ("slurm_job", worker.slurm_job.as_ref()),
            ("slurm_array_index", worker.slurm_array_index.as_ref()),
            ("campaign", self.campaign.as_ref()),
        ] {
            text.map_or(Ok(()), |text| check_text(field, text, limits::LABEL_CHARS))?;
        }
        if !(1..=limits::THREADS).contains(&(worker.threads as usize)) {
            return Err(Invalid::new("threads", format!("must be from 1 to {}", limits::THREADS)));
        }
        if self.speed.is_some_and(|speed| !(1e-6..=1e6).contains(&speed)) {
            return Err(Invalid::new("speed", "must be from 1e-6 to 1e6"));
        }
        Ok(worker)
    }
}
