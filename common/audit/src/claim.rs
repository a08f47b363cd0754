//! What a ledger proves, as a theorem, and the commands for what it leaves open.
//!
//! `cubes verify` words the claim afresh and compares it with the certificate's. So the wording for a region
//! that can already be certified is part of the certificate's format, and changes only with its version.

use crate::solutions::locate;
use cubes_common::number::in_latex;
use cubes_common::{Beyond, Bounds, Cuts, Interval, Position, Region, Solution, Target};
use cubes_messages::v1;
use cubes_planner::{Base, Ground, Levels};
use std::collections::BTreeSet;

/// A claim with more solutions than this counts them, and the certificate lists them.
const SOLUTIONS_SPELLED_OUT: usize = 5;
/// From LaTeX to plain text.
const SIGNS: [(&str, &str); 8] = [
    (r"\le", "≤"),
    (r"\ge", "≥"),
    (r" \cdot ", "·"),
    (r"\ell", "ℓ"),
    (r"\lfloor ", "⌊"),
    (r" \rfloor", "⌋"),
    (r"\log_2", "log₂"),
    (r"\max", "max"),
];

pub struct Claim {
    target: Target,
    region: Region,
    /// In order, and apart.
    covered: Vec<Primes>,
    /// Those that made a hunt's table. The claim then speaks of them, and not of the table.
    levels: Option<Levels>,
    /// All the solutions that the claim speaks of.
    pub solutions: Vec<Solution>,
    /// Those that were found outside it.
    pub other_solutions: Vec<Solution>,
}

/// A range of p, the largest prime factor of d.
#[derive(Clone, Copy, PartialEq)]
struct Primes {
    least: u64,
    /// `None` for no bound at all: a solution with a small |z| can have any d.
    greatest: Option<u64>,
}

impl Claim {
    /// The claim for every p that lies wholly in a stretch. There must be such a p.
    pub fn new<'a>(
        target: Target,
        region: Region,
        stretches: impl Iterator<Item = &'a Interval>,
        found: &[Solution],
    ) -> Self {
        let covered =
            Vec::from_iter(stretches.filter(|at| holds_a_whole_p(at)).map(|at| Primes::within(at, &region)));
        assert!(!covered.is_empty(), "an empty claim would read as a whole one");
        let is_claimed = |solution: &Solution| {
            locate(solution, &region).is_some_and(|at| covered.iter().any(|primes| primes.contains(at.p())))
        };
        let mut found = BTreeSet::from_iter(found.iter().cloned());
        // The first interval owns the small solutions of every p, and a partial ledger may lack it.
        found.extend(cubes_kernel::small_solutions(target, &region).into_iter().filter(is_claimed));
        let (solutions, other_solutions) = found.into_iter().partition(is_claimed);
        Self { target, region, covered, levels: Levels::behind(target, &region), solutions, other_solutions }
    }

    /// As it was worded before version 3.
    pub fn without_levels(self) -> Self {
        Self { levels: None, ..self }
    }

    /// The parts of the region that it speaks of.
    pub fn regions(&self) -> Vec<Region> {
        let part = |primes: &Primes| {
            self.region.with_primes(Some(primes.least.into()), primes.greatest.map(u128::from))
        };
        self.covered.iter().map(|primes| part(primes).expect("it holds a whole p")).collect()
    }

    pub fn is_complete(&self) -> bool {
        self.covered == [Primes::of(&self.region)]
    }

    pub fn latex(&self) -> String {
        let in_levels = self.levels.as_ref().map(|levels| (levels, levels.ground(&self.regions())));
        if let Some((levels, ground)) = in_levels.filter(|(_, ground)| !ground.is_empty()) {
            return worded(levels, &ground, &self.solutions, SOLUTIONS_SPELLED_OUT);
        }
        let there = there(self.region.cuts().beyond.iter().map(within).collect());
        let whole = Primes::of(&self.region);
        let ranges = Vec::from_iter(self.covered.iter().filter_map(|primes| primes.in_words(whole)));
        let (mut of_one, mut primes) = ("", String::new());
        if !ranges.is_empty() {
            of_one = " Count $1$ as the largest prime factor of $d = 1$.";
            primes = format!(", and with a $d$ whose largest prime factor is {}", ranges.join(", or "));
        }
        let (are, which) = answer(&Vec::from_iter(&self.solutions), SOLUTIONS_SPELLED_OUT);
        format!(
            "{}{of_one} {there} {are} with {}{primes}{which}.",
            opening(self.target),
            conditions(&self.region)
        )
    }

    pub fn text(&self) -> String {
        let text = SIGNS.iter().fold(self.latex(), |text, (latex, sign)| text.replace(latex, sign));
        text.replace(['$', '{', '}'], "")
    }

    /// A command for each range of p that the claim leaves out.
    pub fn rest(&self) -> Vec<String> {
        let whole = Primes::of(&self.region);
        let starts = self.covered.iter().map(|primes| primes.greatest.map(|p| p + 1));
        let ends = self.covered.iter().map(|primes| Some(primes.least - 1)).chain([whole.greatest]);
        let command = |(least, greatest): (Option<u64>, Option<u64>)| {
            let [pmin, pmax] = [least, greatest].map(|p| p.map(|p| p.to_string()));
            let name = format!("k{}-from-{}", self.target, least?);
            // An empty range is refused here.
            let search = v1::Search { pmin, pmax, ..v1::Search::new(self.target, &self.region) };
            let (k, region) = v1::Search::check(Some(&search)).ok()?;
            Some(format!("cubes campaign create {name} -k {k} {region}"))
        };
        [Some(whole.least)].into_iter().chain(starts).zip(ends).filter_map(command).collect()
    }
}

/// The ground that a claim for these stretches speaks of: the values of p that lie wholly in one.
pub fn ground<'a>(stretches: impl Iterator<Item = &'a Interval>) -> Vec<Interval> {
    let whole = |at: &Interval| Interval {
        start: Position::at_prime(at.start.next_p()),
        end: Position::at_prime(at.end.p()),
    };
    stretches.filter(|at| holds_a_whole_p(at)).map(whole).collect()
}

fn holds_a_whole_p(stretch: &Interval) -> bool {
    stretch.start.next_p() < stretch.end.p()
}

/// The solutions in some ground, in LaTeX that stands by itself. They must all be among those that were `found`.
pub fn theorem(levels: &Levels, ground: &Ground, found: &[Solution]) -> String {
    worded(levels, ground, found, usize::MAX)
}

fn worded(levels: &Levels, ground: &Ground, found: &[Solution], most_spelled_out: usize) -> String {
    let is_inside = |solution: &&Solution| levels.place(solution).is_some_and(|place| ground.contains(place));
    let (are, which) = answer(&Vec::from_iter(found.iter().filter(is_inside)), most_spelled_out);
    let height = (*levels.base() == Base::Height)
        .then(|| format!(r"with $|x| \le {}$", in_latex(Base::HEIGHT.into())));
    let there = there(levels.base().rectangles().iter().map(within).chain(height).collect());
    let patches = Vec::from_iter(ground.patches().iter().map(|patch| patch.conditions())).join("; or ");
    format!(
        "{} {there} {are} with $0 < d < 2^{{63}}$, and with {patches}{which}. {}",
        opening(levels.k()),
        levels.definition()
    )
}

fn opening(k: Target) -> String {
    let proper = if k.cube_root().is_some() { " in which no two of the cubes cancel" } else { "" };
    format!(
        "Consider the integer solutions of $x^3 + y^3 + z^3 = {k}$ with $|x| \\ge |y| \\ge |z|${proper}, and let \
         $d = |x + y|$."
    )
}

/// The words before "is none", given the conditions of each earlier search.
fn there(earlier: Vec<String>) -> String {
    match earlier.is_empty() {
        true => "There".into(),
        false => format!(
            "Leave out those {}: any statement about them rests on an earlier search. Of the others, there",
            earlier.join(", and those ")
        ),
    }
}

fn within(&Beyond { zmax, dmax }: &Beyond) -> String {
    format!("with both {}", bounded(zmax, Some(dmax)))
}

fn bounded(zmax: u128, dmax: Option<u128>) -> String {
    let of_d = dmax.map_or(String::new(), |dmax| format!(" and $d \\le {}$", in_latex(dmax)));
    format!("$|z| \\le {}${of_d}", in_latex(zmax))
}

/// How many there are, and which.
fn answer(solutions: &[&Solution], most_spelled_out: usize) -> (String, String) {
    let triples = Vec::from_iter(solutions.iter().map(|s| format!("$({})$", s.to_strings().join(", "))));
    let which = format!(": $(x, y, z) =$ {}", triples.join(", "));
    match triples.len() {
        0 => ("is none".into(), String::new()),
        1 => ("is exactly one".into(), which),
        count if count <= most_spelled_out => (format!("are exactly {count}"), which),
        count => (format!("are exactly {count}"), ". The certificate lists them".into()),
    }
}

/// A region's conditions, but for those on p and the earlier searches.
fn conditions(region: &Region) -> String {
    let (Bounds { zmax, dmax, .. }, Cuts { dmin, table, .. }) = (region.bounds(), region.cuts());
    let least = dmin.map_or(String::new(), |dmin| format!(" and $d \\ge {}$", in_latex(dmin)));
    let hunted = if table.is_some() { ", with a $|z|/d$ that the certificate's table wants" } else { "" };
    bounded(zmax, dmax) + &least + hunted
}

impl Primes {
    fn of(region: &Region) -> Self {
        Self { least: region.interval().start.p(), greatest: region.bounds().pmax.map(|pmax| pmax as u64) }
    }

    fn within(stretch: &Interval, region: &Region) -> Self {
        let is_last = stretch.end == region.interval().end;
        let greatest = if is_last { Self::of(region).greatest } else { Some(stretch.end.p() - 1) };
        Self { least: stretch.start.next_p(), greatest }
    }

    fn contains(&self, p: u64) -> bool {
        (self.least..=self.greatest.unwrap_or(u64::MAX)).contains(&p)
    }

    /// `None` if it holds every p.
    fn in_words(self, whole: Self) -> Option<String> {
        let lower = (self.least > 1).then(|| format!("at least ${}$", in_latex(self.least.into())));
        let upper = self.greatest.map(u128::from).map(|p| match self.greatest == whole.greatest {
            true => format!("at most ${}$", in_latex(p)),
            false => format!("below ${}$", in_latex(p + 1)),
        });
        lower.into_iter().chain(upper).reduce(|lower, upper| format!("{lower} and {upper}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn claim(k: i128, bounds: Bounds, stretches: &[[&str; 2]]) -> Claim {
        let interval =
            |[start, end]: &[&str; 2]| Interval { start: start.parse().unwrap(), end: end.parse().unwrap() };
        let stretches = Vec::from_iter(stretches.iter().map(interval));
        Claim::new(Target::new(k).unwrap(), Region::new(bounds).unwrap(), stretches.iter(), &[])
    }

    #[test]
    fn a_partial_claim_names_only_whole_values_of_p_and_what_it_leaves_to_others() {
        let beyond = "1e19:2e17".parse().ok();
        let bounds =
            Bounds { zmax: 25 * 10u128.pow(19), dmax: Some(10u128.pow(18)), beyond, ..Bounds::default() };
        let claim = claim(114, bounds, &[["1", "149713*7@5"], ["200003@1", "1000000000000000001"]]);
        assert_eq!(
            claim.text(),
            "Consider the integer solutions of x^3 + y^3 + z^3 = 114 with |x| ≥ |y| ≥ |z|, and let d = |x + y|. \
             Count 1 as the largest prime factor of d = 1. Leave out those with both |z| ≤ 10^19 and d ≤ 2·10^17: any \
             statement about them rests on an earlier search. Of the others, there is none with |z| ≤ 2.5·10^20 and \
             d ≤ 10^18, and with a d whose largest prime factor is below 149,713, or at least 200,004."
        );
        let rest = "cubes campaign create k114-from-149713 -k 114 --zmax 2.5e20 --dmax 1e18 --pmin 149713 --pmax 200003";
        assert_eq!((claim.rest(), claim.is_complete()), (vec![format!("{rest} --beyond 1e19:2e17")], false));
    }

    #[test]
    fn a_whole_claim_lists_its_few_solutions_and_leaves_no_rest() {
        let claim = claim(3, Bounds { zmax: 1000, pmax: Some(50), ..Bounds::default() }, &[["1", "51"]]);
        let ending = "There are exactly 2 with $|z| \\le 1{,}000$, and with a $d$ whose largest prime factor is at most \
                      $50$: $(x, y, z) =$ $(1, 1, 1)$, $(-5, 4, 4)$.";
        assert!(claim.latex().ends_with(ending), "{}", claim.latex());
        assert_eq!((claim.rest(), claim.is_complete()), (vec![], true));
    }

    #[test]
    fn a_claim_for_a_cube_sets_its_family_aside() {
        let claim = claim(-8, Bounds { zmax: 3, ..Bounds::default() }, &[["1", "2"]]);
        assert!(
            claim.text().contains("= -8 with |x| ≥ |y| ≥ |z| in which no two of the cubes cancel, and let")
        );
    }
}
