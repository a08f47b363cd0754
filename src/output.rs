//! Solutions, summaries and quantities, as they are printed.

use cubes_common::{Solution, Target};
use cubes_proto::v1;
use serde_json::{Value, json};
use std::io::{self, Write};

pub use cubes_common::number::{counted, rounded};

const KS_NAMED: usize = 12;

/// Like `println!`, but a closed pipe is an error and not a panic.
macro_rules! say {
    ($($format:tt)*) => {
        std::io::Write::write_fmt(&mut std::io::stdout(), format_args!("{}\n", format_args!($($format)*)))
    };
}
pub(crate) use say;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    /// JSON Lines
    #[value(alias = "jsonl")]
    Json,
    Csv,
    Latex,
}

/// The last line of a search.
pub struct Summary<'a> {
    pub k: i64,
    pub complete: bool,
    pub solutions: u64,
    pub tally: &'a v1::Tally,
    pub simd: Option<&'a str>,
    pub seconds: f64,
}

impl Format {
    pub fn json_if(json: bool) -> Self {
        if json { Self::Json } else { Self::Text }
    }

    pub fn solution(self, solution: &Solution) -> String {
        let (k, [x, y, z], d, primitive) =
            (solution.k(), solution.to_strings(), solution.d(), solution.is_primitive());
        match self {
            Self::Text if primitive => solution.to_string(),
            Self::Text => format!("{solution}  # not primitive"),
            Self::Json => {
                json!({"type": "solution", "k": k.get(), "x": x, "y": y, "z": z, "d": d.to_string(), "primitive": primitive}).to_string()
            }
            Self::Csv => format!("{k},{x},{y},{z},{d},{primitive}"),
            Self::Latex => {
                let [x, y, z] = [x, y, z].map(|n| if n.starts_with('-') { format!("({n})") } else { n });
                format!("{k} &= {x}^3 + {y}^3 + {z}^3")
            }
        }
    }

    /// Prints solutions, with the header or environment that the format puts around them.
    pub fn print(self, solutions: &[Solution]) -> io::Result<()> {
        let (before, between, after) = match self {
            Self::Csv if solutions.is_empty() => ("k,x,y,z,d,primitive", "", "\n"),
            Self::Csv => ("k,x,y,z,d,primitive\n", "\n", "\n"),
            _ if solutions.is_empty() => return Ok(()),
            Self::Latex => ("\\begin{align*}\n", " \\\\\n", "\n\\end{align*}\n"),
            Self::Text | Self::Json => ("", "\n", "\n"),
        };
        let lines: Vec<String> = solutions.iter().map(|solution| self.solution(solution)).collect();
        write!(io::stdout(), "{before}{}{after}", lines.join(between))
    }
}

/// Mentions the infinite family that a cube has, which is never listed.
pub fn print_family(k: Target, json: bool) -> io::Result<()> {
    match k.cube_root() {
        Some(c) if json => {
            say!("{}", json!({"type": "family", "k": k.get(), "x": "t", "y": "-t", "z": c.to_string()}))
        }
        Some(c) => say!("# (t, −t, {c}) is a solution for every t. That family is not listed."),
        None => Ok(()),
    }
}

impl Summary<'_> {
    pub fn to_json(&self) -> Value {
        let Self { k, complete, solutions, tally, simd, seconds } = self;
        let v1::Tally { primes, roots, digest, witnesses, witness_hash, witnessed, .. } = tally;
        json!({
            "type": "summary", "k": k, "complete": complete, "solutions": solutions,
            "primes": primes, "roots": roots, "digest": digest,
            "witnesses": witnesses, "witness_hash": witness_hash, "witnessed": witnessed,
            "simd": simd, "seconds": (seconds * 1e3).round() / 1e3,
        })
    }
}

/// A comment, so that `cubes verify` can read the whole of a search's output.
impl std::fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { k, solutions, tally, .. } = self;
        let v1::Tally { primes, roots, digest, witnesses, witness_hash, witnessed, .. } = tally;
        let (state, simd) =
            (if self.complete { "complete" } else { "INCOMPLETE" }, self.simd.unwrap_or("no worker"));
        let (found, time) = (counted(*solutions, "solution"), time(self.seconds));
        write!(
            f,
            "# k = {k}, {state}: {found} in {time} ({simd}). Tally: {primes} primes, {roots} roots, digest {digest}"
        )?;
        let noun = if witnesses == "1" { "witness" } else { "witnesses" };
        let gap = if *witnessed { "" } else { "; what kernel 1 searched is not witnessed" };
        write!(f, ", {witnesses} {noun}, hash {witness_hash}{gap}")
    }
}

pub fn time(seconds: f64) -> String {
    let units = [(31_557_600.0, "years"), (86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    let (size, name) = units.into_iter().find(|(size, _)| seconds >= 2.0 * size).unwrap_or((1.0, "s"));
    format!("{} {name}", rounded(seconds / size))
}

/// Processor time in core-hours, and beside them in a unit that suits it better, if one does.
pub fn core_time(core_hours: f64) -> String {
    let (scale, unit) = match core_hours {
        8766.0.. => (1.0 / 8766.0, "years"),
        0.0 | 1.0.. => return format!("{} core-hours", rounded(core_hours)),
        0.03.. => (60.0, "minutes"),
        _ => (3600.0, "seconds"),
    };
    format!("{} core-hours ({} core-{unit})", rounded(core_hours), rounded(scale * core_hours))
}

pub fn rate(roots_per_second: f64) -> String {
    let (size, prefix) = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|&(size, _)| roots_per_second >= size)
        .unwrap_or((1.0, ""));
    format!("{} {prefix} roots/s", rounded(roots_per_second / size))
}

/// A chance is a heuristic, and never a certainty. A small one is like "1 in 2.3 million".
pub fn chance(chance: f64) -> String {
    match chance {
        0.999.. => "> 99.9%".into(),
        f64::MIN_POSITIVE..1e-3 => format!("1 in {}", in_words(1.0 / chance)),
        _ => percent(chance),
    }
}

/// The chance of any solution, where so many are expected.
pub fn odds(expected: f64) -> String {
    chance(cubes_planner::chance(expected))
}

/// A thousand or more, to two digits.
fn in_words(count: f64) -> String {
    let digits = format!("{count:.1e}");
    let count: f64 = digits.parse().unwrap_or(count);
    let names = [(1e12, "trillion"), (1e9, "billion"), (1e6, "million")];
    match names.into_iter().find(|&(size, _)| count >= size) {
        _ if count >= 1e15 => digits,
        Some((size, name)) => format!("{} {name}", count / size),
        None => format!("{},{:03}", count as u64 / 1000, count as u64 % 1000),
    }
}

/// Names the k of a hunt whose ground was worth less than that of the others, or was not free.
pub fn got_no_work(ks: &[i64]) -> String {
    let listed = Vec::from_iter(ks.iter().take(KS_NAMED).map(i64::to_string)).join(", ");
    let more = if ks.len() > KS_NAMED { format!(" and {} more", ks.len() - KS_NAMED) } else { String::new() };
    format!("k = {listed}{more} got no work")
}

/// Rounded down, so that 100% means all.
pub fn percent(share: f64) -> String {
    if share > 0.0 && share < 1e-6 {
        "< 0.0001%".into()
    } else if share < 0.01 {
        format!("{}%", rounded(100.0 * share))
    } else {
        format!("{:.1}%", (1000.0 * share).floor() / 10.0)
    }
}

/// Lines with their columns lined up. A heading that starts with `>` puts its column to the right.
pub fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Vec<String> {
    let rows = Vec::from_iter(
        [head.map(|heading| heading.trim_start_matches('>').to_owned())].into_iter().chain(rows),
    );
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).fold(0, usize::max));
    let line = |row: &[String; N]| {
        let cells =
            row.iter().zip(widths).zip(head).map(|((cell, width), heading)| match heading.starts_with('>') {
                true => format!("{cell:>width$}"),
                false => format!("{cell:width$}"),
            });
        Vec::from_iter(cells).join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_chance_is_one_in_so_many() {
        assert_eq!(
            [0.0, 1.0, 0.39, 0.001, 2.33e-4, 1.001e-6, 4.3e-7, 2.5e-11, 4e-16].map(chance).join("; "),
            "0%; > 99.9%; 39.0%; 0.100%; 1 in 4,300; 1 in 1 million; 1 in 2.3 million; 1 in 40 billion; 1 in 2.5e15"
        );
    }
}
