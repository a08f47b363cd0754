//! One line of a map. It stands by itself, and names its own formula and base.
//!
//! ```text
//! searched k=627 formula=1 beyond=1e19:185185185185185185 p=1e12..1300000000000 levels=0..235 on=2026-12-24 certificate=9f… solutions=- by=NAME
//! reserved k=627 formula=1 beyond=1e19:185185185185185185 p=1e13..2e13 levels=0..235 until=2027-01-23 by=NAME
//! ```

use crate::Day;
use cubes_common::number::{self, brief};
use cubes_common::{Solution, Target, limits};
use cubes_planner::{Base, Ground, LEVELS, Level, Levels, PRIMES, Patch};
use std::ops::Range;
use std::{fmt, str::FromStr};

/// Stands for an empty field.
const NONE: &str = "-";

#[derive(Clone, Debug)]
pub struct Line {
    pub(crate) kind: Kind,
    /// It is positive, since −k has the mirror images of its solutions, at the same levels.
    pub(crate) k: Target,
    pub(crate) base: Base,
    pub(crate) patch: Patch,
    /// When it was certified, or the last day of a reservation.
    pub(crate) day: Day,
    /// The SHA-256 of the file.
    pub(crate) certificate: Option<String>,
    /// All that are in the patch.
    pub(crate) solutions: Vec<Solution>,
    pub(crate) by: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Searched,
    /// Searched by its author's word, with a certificate that does not show the work.
    Trusted,
    Reserved,
    /// Solutions outside the levels that their search holds whole. It has no patch.
    Found,
}

const KINDS: [(Kind, &str); 4] = [
    (Kind::Searched, "searched"),
    (Kind::Trusted, "trusted"),
    (Kind::Reserved, "reserved"),
    (Kind::Found, "found"),
];

/// The fields of a line that are still to be read.
struct Fields<'a>(&'a str);

/// A name must stay on its line, and come back from it the same.
pub fn check_name(name: &str) -> Result<String, String> {
    match name.chars().count() {
        1..=limits::NAME_CHARS if name == name.trim() && !name.contains(is_unfit) => Ok(name.into()),
        _ => Err(format!(
            "a name has from 1 to {} characters, with no control character, and no space at either end",
            limits::NAME_CHARS
        )),
    }
}

pub(crate) fn is_unfit(letter: char) -> bool {
    letter.is_control() || ('\u{2028}'..='\u{202e}').contains(&letter)
}

impl Line {
    /// With no ground yet.
    pub(crate) fn label(kind: Kind, levels: &Levels, day: &Day, by: &str) -> Self {
        let (k, base) =
            (Target::new(levels.k().size().into()).expect("its mirror is one"), levels.base().clone());
        let patch = Patch::new(0..0, 0..0);
        Self {
            kind,
            k,
            base,
            patch,
            day: day.clone(),
            certificate: None,
            solutions: Vec::new(),
            by: by.into(),
        }
    }

    /// A line like this for each patch, and one for any solutions that lie in none. Those in the base are dropped.
    pub(crate) fn for_each(&self, levels: &Levels, ground: &Ground, solutions: &[Solution]) -> Vec<Self> {
        let of_patch = |patch: &Patch| Self { patch: patch.clone(), ..self.clone() };
        let mut lines = Vec::from_iter(ground.patches().iter().map(of_patch));
        let mut elsewhere = Self { kind: Kind::Found, ..self.clone() };
        for solution in solutions.iter().filter(|solution| !self.base.covers(solution)) {
            let place = levels.place(solution);
            let home = lines.iter_mut().find(|line| place.is_some_and(|place| line.patch.contains(place)));
            let solution = if solution.k() == self.k { solution.clone() } else { solution.mirrored() };
            home.unwrap_or(&mut elsewhere).solutions.push(solution);
        }
        lines.extend(Some(elsewhere).filter(|line| !line.solutions.is_empty()));
        lines
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { kind, k, base, patch: Patch { primes, levels, .. }, day, by, .. } = self;
        let word = KINDS.iter().find(|(known, _)| known == kind).expect("each has one").1;
        write!(f, "{word} k={k} formula={} beyond={base}", Levels::FORMULA)?;
        if *kind != Kind::Found {
            let [first, last] = [primes.start, primes.end - 1].map(|p| brief(p.into()));
            write!(f, " p={first}..{last} levels={}..{}", levels.start, levels.end - 1)?;
        }
        if *kind == Kind::Reserved {
            return write!(f, " until={day} by={by}");
        }
        let solutions = Vec::from_iter(self.solutions.iter().map(|solution| solution.to_strings().join(",")));
        let solutions = if solutions.is_empty() { NONE.into() } else { solutions.join(";") };
        write!(
            f,
            " on={day} certificate={} solutions={solutions} by={by}",
            self.certificate.as_deref().unwrap_or(NONE)
        )
    }
}

impl FromStr for Line {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (word, rest) = text.split_once([' ', '\t']).unwrap_or((text, ""));
        let Some(&(kind, _)) = KINDS.iter().find(|&&(_, known)| known == word) else {
            return Err("it does not start with searched, trusted, reserved or found: is this a map?".into());
        };
        let mut fields = Fields(rest);
        let k: Target = fields.next("k", |text| match text.parse::<Target>() {
            Ok(k) if k.get() < 0 => Err("a map has only positive k".into()),
            k => k.map_err(|error| error.to_string()),
        })?;
        fields.next("formula", |text| match text == Levels::FORMULA.to_string() {
            true => Ok(()),
            false => {
                Err(format!("this cubes knows only formula {}: is a newer one needed?", Levels::FORMULA))
            }
        })?;
        let base = fields.next("beyond", str::parse::<Base>)?;
        let patch = if kind == Kind::Found {
            Patch::new(0..0, 0..0)
        } else {
            let primes = fields.next("p", |text| range(text, PRIMES))?;
            let levels = fields.next("levels", |text| range(text, 0..LEVELS.into()))?;
            Patch::new(primes, levels.start as Level..levels.end as Level)
        };
        let day = fields.next(if kind == Kind::Reserved { "until" } else { "on" }, str::parse)?;
        let (certificate, solutions) = match kind {
            Kind::Reserved => (None, Vec::new()),
            _ => (fields.next("certificate", hash)?, fields.next("solutions", |text| solutions(k, text))?),
        };
        // The name comes last, since it may hold spaces.
        let by = check_name(fields.0.trim_start().strip_prefix("by=").ok_or("`by=` should come last")?)?;
        Ok(Self { kind, k, base, patch, day, certificate, solutions, by })
    }
}

impl Fields<'_> {
    fn next<T, E: fmt::Display>(
        &mut self,
        name: &str,
        read: impl Fn(&str) -> Result<T, E>,
    ) -> Result<T, String> {
        let (field, rest) = self.0.trim_start().split_once([' ', '\t']).unwrap_or((self.0.trim_start(), ""));
        self.0 = rest;
        match field.split_once('=') {
            Some((given, value)) if given == name => {
                read(value).map_err(|cause| format!("`{name}=`: {cause}"))
            }
            _ => Err(format!("`{name}=` is missing, or out of its place")),
        }
    }
}

fn range(text: &str, all: Range<u64>) -> Result<Range<u64>, String> {
    let bound =
        |text: &str| u64::try_from(number::parse(text).ok()?).ok().filter(|bound| all.contains(bound));
    let range = text.split_once("..").and_then(|(first, last)| Some(bound(first)?..bound(last)? + 1));
    range
        .filter(|range| !range.is_empty())
        .ok_or_else(|| format!("write FIRST..LAST, from {} to {}", all.start, all.end - 1))
}

fn hash(text: &str) -> Result<Option<String>, &'static str> {
    match text {
        NONE => Ok(None),
        _ if text.len() == 64 && text.bytes().all(|digit| digit.is_ascii_hexdigit()) => Ok(Some(text.into())),
        _ => Err("it is not a SHA-256 in hexadecimal"),
    }
}

fn solutions(k: Target, text: &str) -> Result<Vec<Solution>, String> {
    let solution = |text: &str| {
        let cubed =
            <[&str; 3]>::try_from(Vec::from_iter(text.split(','))).map_err(|_| "write each as x,y,z")?;
        Solution::parse(k, cubed).map_err(|error| error.to_string())
    };
    if text == NONE { Ok(Vec::new()) } else { text.split(';').map(solution).collect() }
}
