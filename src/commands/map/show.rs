//! `cubes map show`: as text, JSON, theorems or a picture.

use crate::commands::hunting::{caveat, read_map};
use crate::output::{core_time, counted, odds, say};
use anyhow::Context;
use cubes_common::files::{Draft, Replacement};
use cubes_common::number::brief;
use cubes_common::{Solution, Target};
use cubes_map::{Chart, Day, Holder, Map, Visitor, picture};
use cubes_planner::published::{self, is_open};
use cubes_planner::{
    Amount, CORE_YEAR, Ground, Levels, Patch, Survey, Territory, chance, expected_in, map_on_threads, plan,
};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// So many patches and names are printed for one k. JSON has them all.
const PRINTED: usize = 12;
const PICTURE_WIDTH: u32 = 1080;

#[derive(clap::Args)]
pub struct Show {
    /// The map [default: none, so that only the published searches of the open k are shown]
    #[arg(value_name = "MAP")]
    map: Option<PathBuf>,
    /// Print JSON Lines
    #[arg(long, conflicts_with_all = ["latex", "svg"])]
    json: bool,
    /// Print a theorem for each k, with the formula for its levels
    #[arg(long, conflicts_with = "svg")]
    latex: bool,
    /// Draw depth against p in this file: searched, reserved, and planned for the next core-year
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

/// A chart, and what its ground holds.
struct Appraised<'a> {
    chart: &'a Chart,
    searched: Amount,
    searchers: Vec<Amount>,
    reservations: Vec<Amount>,
    /// For a core-year, if this k had it all.
    next: (Ground, f64),
    territory: Territory,
}

impl Show {
    pub fn run(self) -> anyhow::Result<()> {
        let (map, today) = (self.map.as_deref().map_or_else(|| Ok(Map::default()), read_map)?, Day::today());
        let mut charts = map.charts(&today);
        if self.latex {
            return print_theorems(&charts);
        }
        // The open k belong together, searched or not.
        if charts.is_empty() || charts.iter().any(|chart| is_open(chart.levels.k())) {
            let absent = Vec::from_iter(
                Target::OPEN.into_iter().filter(|&k| charts.iter().all(|chart| chart.levels.k() != k)),
            );
            charts.extend(absent.into_iter().map(|k| map.chart(Levels::new(k, published::base(k)), &today)));
            charts.sort_by_key(|chart| chart.levels.k().get());
        }
        let threads = cubes_worker::node::cpus();
        let all =
            map_on_threads(&Vec::from_iter(&charts), threads, |chart| Appraised::new(chart, &map, &today));
        if let Some(path) = &self.svg {
            return draw(&all, path).with_context(|| format!("cannot write {}", path.display()));
        }
        for own in &all {
            if self.json { say!("{}", own.to_json()) } else { own.print() }?;
        }
        Ok(self.print_open(&all, threads)?)
    }

    /// Only ground beyond the published searches adds to the chance of the open k.
    fn print_open(&self, all: &[Appraised], threads: usize) -> io::Result<()> {
        let is_pooled = |own: &&Appraised| {
            is_open(own.territory.k()) && *own.chart.levels.base() == published::base(own.territory.k())
        };
        let (open, territories): (Vec<_>, Vec<_>) =
            all.iter().filter(is_pooled).map(|own| (own.searched, own.territory.clone())).unzip();
        let next = expected_in(&territories, &plan(&territories, CORE_YEAR, None, threads));
        let spent: Amount = open.into_iter().sum();
        match (self.json, territories.is_empty()) {
            (true, true) => Ok(()),
            (true, false) => {
                say!("{}", with(json!({"type": "open", "next_core_year": yields(next)}), figures(spent)))
            }
            (false, true) => say!("{FOOTNOTE}"),
            (false, false) => say!(
                "The open k together: a chance of {} is spent, and the next core-year buys {}.\n{FOOTNOTE}",
                odds(spent.solutions),
                odds(next)
            ),
        }
    }
}

const FOOTNOTE: &str =
    "Chances are Heath-Brown's heuristic. Core-hours are estimates, for the reference core.";

impl<'a> Appraised<'a> {
    fn new(chart: &'a Chart, map: &Map, today: &Day) -> Self {
        let mut survey = Survey::new(&chart.levels);
        let mut of =
            |ground: &Ground| survey.as_mut().map_or_else(Amount::default, |survey| survey.of(ground));
        let restricted = map.restrict(vec![Territory::of(chart.levels.clone())], Visitor::new(None, today));
        let territory = restricted.expect("the base is the map's own").remove(0);
        let share = plan(std::slice::from_ref(&territory), CORE_YEAR, None, 1).remove(0);
        Self {
            chart,
            searched: of(&chart.searched),
            searchers: chart.searchers.iter().map(|holder| of(&holder.ground)).collect(),
            reservations: chart.reservations.iter().map(|holder| of(&holder.ground)).collect(),
            next: (share.ground.clone(), share.expected(territory.k())),
            territory,
        }
    }

    fn print(&self) -> io::Result<()> {
        let (Chart { levels, searched, trusted, solutions, .. }, k) = (self.chart, self.territory.k());
        say!("k = {k}, with the levels of formula {} beyond {}", Levels::FORMULA, levels.base())?;
        let sources = published::sources(k)
            .map(|source| format!("{}, by {} ({})", source.ground, source.by, source.cited_from));
        rows("published", sources.collect())?;
        rows("searched", searched.patches().iter().map(in_words).collect())?;
        rows("on trust", trusted.patches().iter().map(in_words).collect())?;
        rows("by", holders(&self.chart.searchers, &self.searchers, "last on"))?;
        rows("reserved", holders(&self.chart.reservations, &self.reservations, "until"))?;
        rows("solutions", solutions.iter().map(|solution| solution.to_strings().join(" ")).collect())?;
        let [spent, next] = [self.searched.solutions, self.next.1].map(odds);
        let caveat = caveat(k, levels.base()).map(|caveat| format!("But {caveat}"));
        rows(
            "chance",
            [format!("{spent} is spent, and the next core-year buys {next}")]
                .into_iter()
                .chain(caveat)
                .collect(),
        )?;
        say!("")
    }

    fn to_json(&self) -> Value {
        let (Chart { levels, searched, trusted, solutions, .. }, k) = (self.chart, self.territory.k());
        let source = |source: &published::Source| json!({"by": source.by, "ground": source.ground, "cited_from": source.cited_from});
        let held = |holders: &[Holder], amounts: &[Amount], day: &str| {
            let one = |(holder, &amount): (&Holder, &Amount)| {
                with(
                    json!({"name": holder.name, day: holder.day.to_string(), "ground": patches(&holder.ground)}),
                    figures(amount),
                )
            };
            Value::from_iter(holders.iter().zip(amounts).map(one))
        };
        let solution = |solution: &Solution| json!(cubes_proto::v1::Solution::from(solution));
        let line = json!({
            "type": "ground", "k": k.get(), "formula": Levels::FORMULA, "beyond": levels.base().to_string(),
            "published": Value::from_iter(published::sources(k).map(source)),
            "searched_further": caveat(k, levels.base()).is_some(),
            "searched": patches(searched), "trusted": patches(trusted),
            "by": held(&self.chart.searchers, &self.searchers, "on"),
            "reserved": held(&self.chart.reservations, &self.reservations, "until"),
            "solutions": Value::from_iter(solutions.iter().map(solution)), "next_core_year": yields(self.next.1),
        });
        with(line, figures(self.searched))
    }
}

fn rows(label: &str, rows: Vec<String>) -> io::Result<()> {
    let more =
        rows.len().checked_sub(PRINTED + 1).map(|more| format!("and {} more, which --json lists", more + 1));
    let labels = [label].into_iter().chain(std::iter::repeat(""));
    labels
        .zip(rows.into_iter().take(PRINTED).chain(more))
        .try_for_each(|(label, row)| say!("  {label:10} {row}"))
}

fn in_words(Patch { primes, levels, .. }: &Patch) -> String {
    let [first, last] = [primes.start, primes.end].map(|p| brief(p.into()));
    let from = if levels.start == 0 { "up".into() } else { levels.start.to_string() };
    format!("levels {from} to {}, for p from {first} and below {last}", levels.end - 1)
}

/// Those with most first.
fn holders(holders: &[Holder], amounts: &[Amount], when: &str) -> Vec<String> {
    let mut all = Vec::from_iter(holders.iter().zip(amounts));
    all.sort_by(|a, b| b.1.cost.total_cmp(&a.1.cost));
    let row = |(Holder { name, day, .. }, amount): (&Holder, &Amount)| {
        format!(
            "{name}: {}, a chance of {}, {when} {day}",
            core_time(amount.cost / 3600.0),
            odds(amount.solutions)
        )
    };
    all.into_iter().map(row).collect()
}

fn patches(ground: &Ground) -> Value {
    let patch = |Patch { primes, levels, .. }: &Patch| json!({"pmin": primes.start.to_string(), "pmax": (primes.end - 1).to_string(), "first_level": levels.start, "last_level": levels.end - 1});
    ground.patches().iter().map(patch).collect()
}

fn yields(expected: f64) -> Value {
    json!({"expected_solutions": expected, "chance": chance(expected)})
}

fn figures(amount: Amount) -> Value {
    with(json!({"core_hours": amount.cost / 3600.0}), yields(amount.solutions))
}

/// The fields of two objects.
fn with(mut object: Value, more: Value) -> Value {
    more.as_object().into_iter().flatten().for_each(|(field, value)| object[field] = value.clone());
    object
}

fn print_theorems(charts: &[Chart]) -> anyhow::Result<()> {
    let theorems = Vec::from_iter(charts.iter().filter_map(|chart| Some((chart, chart.theorem()?))));
    anyhow::ensure!(!theorems.is_empty(), "there is no theorem, since the map has no searched ground");
    for (chart, theorem) in theorems {
        // Short lines, since TeX's buffer has a limit.
        say!(
            "\\begin{{theorem}}\n{}\n\\end{{theorem}}",
            theorem.replace("; or ", ";\nor ").replace("$, $(", "$,\n$(")
        )?;
        let base = chart.levels.base();
        if let Some(source) =
            published::sources(chart.levels.k()).last().filter(|_| *base == published::base(chart.levels.k()))
        {
            say!("The earlier search is by {}.", source.by)?;
        }
        if !chart.trusted.is_empty() {
            let parts = counted(chart.trusted.patches().len() as u64, "part");
            say!(
                "For {parts} of this ground, the certificates do not show the work, and their authors are taken at their word."
            )?;
        }
        say!("")?;
    }
    Ok(())
}

fn draw(all: &[Appraised], path: &Path) -> io::Result<()> {
    let svg =
        picture(&Vec::from_iter(all.iter().map(|own| own.chart.layers(own.next.0.clone()))), PICTURE_WIDTH);
    Draft::put_all_in_place(vec![Replacement::of(path)?.draft(|mut file| file.write_all(svg.as_bytes()))?])
}
