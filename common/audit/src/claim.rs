//! What a ledger proves, as a theorem, and the commands for what it leaves open.
//!
//! `cubes verify` words the claim afresh and compares it with the certificate's. So the wording for a region
//! that can already be certified is part of the certificate's format, and changes only with its version.

use crate::solutions::locate;
use cubes_common::{Beyond, Bounds, Cuts, Interval, Position, Region, Solution, Target};
use cubes_messages::v1;
use std::collections::BTreeSet;

/// A claim with more solutions than this counts them, and the certificate lists them.
const SOLUTIONS_SPELLED_OUT: usize = 5;

pub struct Claim {
    target: Target,
    region: Region,
    /// In order, and apart.
    covered: Vec<Primes>,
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
        Self { target, region, covered, solutions, other_solutions }
    }

    pub fn is_complete(&self) -> bool {
        self.covered == [Primes::of(&self.region)]
    }

    pub fn latex(&self) -> String {
        let k = self.target;
        let proper = if k.cube_root().is_some() { " in which no two of the cubes cancel" } else { "" };
        let (conditions, left_out) = conditions(&self.region);
        let there = left_out.map_or("There".into(), |left_out| format!("{left_out} Of the others, there"));
        let whole = Primes::of(&self.region);
        let ranges = Vec::from_iter(self.covered.iter().filter_map(|primes| primes.in_words(whole)));
        let (mut of_one, mut primes) = ("", String::new());
        if !ranges.is_empty() {
            of_one = " Count $1$ as the largest prime factor of $d = 1$.";
            primes = format!(", and with a $d$ whose largest prime factor is {}", ranges.join(", or "));
        }
        let triples =
            Vec::from_iter(self.solutions.iter().map(|s| format!("$({})$", s.to_strings().join(", "))));
        let (are, which) = match triples.len() {
            0 => ("is none".into(), String::new()),
            1 => ("is exactly one".into(), format!(": $(x, y, z) =$ {}", triples[0])),
            count @ ..=SOLUTIONS_SPELLED_OUT => {
                (format!("are exactly {count}"), format!(": $(x, y, z) =$ {}", triples.join(", ")))
            }
            count => (format!("are exactly {count}"), ". The certificate lists them".into()),
        };
        format!(
            "Consider the integer solutions of $x^3 + y^3 + z^3 = {k}$ with $|x| \\ge |y| \\ge |z|${proper}, and let \
             $d = |x + y|$.{of_one} {there} {are} with {conditions}{primes}{which}."
        )
    }

    pub fn text(&self) -> String {
        let signs = [("\\le", "≤"), ("\\ge", "≥"), (" \\cdot ", "·")];
        let text = signs.iter().fold(self.latex(), |text, (latex, sign)| text.replace(latex, sign));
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

/// A region's conditions, but for those on p, and a sentence on what it leaves to others.
fn conditions(region: &Region) -> (String, Option<String>) {
    let (Bounds { zmax, dmax, .. }, Cuts { beyond, dmin, table }) = (region.bounds(), region.cuts());
    let both = |zmax, dmax: Option<u128>| {
        let of_d = dmax.map_or(String::new(), |dmax| format!(" and $d \\le {}$", number(dmax)));
        format!("$|z| \\le {}${of_d}", number(zmax))
    };
    let earlier = Vec::from_iter(
        beyond.iter().map(|&Beyond { zmax, dmax }| format!("with both {}", both(zmax, Some(dmax)))),
    );
    let left_out = (!earlier.is_empty()).then(|| {
        format!(
            "Leave out those {}: any statement about them rests on an earlier search.",
            earlier.join(", and those ")
        )
    });
    let least = dmin.map_or(String::new(), |dmin| format!(" and $d \\ge {}$", number(dmin)));
    let hunted = if table.is_some() { ", with a $|z|/d$ that the certificate's table wants" } else { "" };
    (both(zmax, dmax) + &least + hunted, left_out)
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
        let lower = (self.least > 1).then(|| format!("at least ${}$", number(self.least.into())));
        let upper = self.greatest.map(u128::from).map(|p| match self.greatest == whole.greatest {
            true => format!("at most ${}$", number(p)),
            false => format!("below ${}$", number(p + 1)),
        });
        lower.into_iter().chain(upper).reduce(|lower, upper| format!("{lower} and {upper}"))
    }
}

/// Exactly, in LaTeX: `149{,}712`, `10^{19}` or `2.5 \cdot 10^{17}`.
fn number(value: u128) -> String {
    match format!("{value:e}").split_once('e') {
        Some(("1", exponent)) if value >= 1_000_000 => format!("10^{{{exponent}}}"),
        Some((lead, exponent)) if value >= 1_000_000 && lead.len() <= 4 => {
            format!("{lead} \\cdot 10^{{{exponent}}}")
        }
        _ => grouped(value),
    }
}

fn grouped(value: u128) -> String {
    if value < 1000 {
        value.to_string()
    } else {
        format!("{}{{,}}{:03}", grouped(value / 1000), value % 1000)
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
