//! Equations such as `3 = 4³ + 4³ − 5³`, either way round and in chains, anywhere in a line.

use super::cursor::{self, Cursor, Grouping};
use super::{ListError, Listed};

const EQUALS: [&str; 5] = ["===", "==", "=", "equals ", "is "];
/// What stands between several sums for one k.
const ALSO: [&str; 6] = [", and ", ", or ", ",", ";", "and ", "or "];

#[derive(Default)]
pub struct Equations {
    /// For a line that goes on with `= …`.
    last_k: Option<String>,
}

struct Term {
    integer: String,
    is_cubed: bool,
}

impl Equations {
    /// The rows, and the rest of the line. Any other sum of cubes is an error.
    pub fn cut(&mut self, line: &str) -> Result<(Vec<Listed>, String), ListError> {
        let (mut rows, mut passed) = (Vec::new(), 0);
        // Tables are long, and have no powers.
        if !["³", "^", "pow(", "Power["].iter().any(|power| line.contains(power)) {
            return Ok((rows, line.to_owned()));
        }
        let rest = cursor::cut(line, |cursor| {
            let start = *cursor;
            // The dash of a list is no sign of k.
            let is_bullet =
                start.ahead().starts_with("- ") && term(&mut { start }).is_some_and(|k| !k.is_cubed);
            if start.behind().len() < passed || is_bullet {
                return Ok(false);
            }
            let (sides, goes_on) = (chain(cursor), cursor.operator_follows());
            let terms = || sides.iter().flatten();
            let cubes = terms().filter(|term| term.is_cubed).count();
            // One cube alone is a bound in prose, such as 10^3.
            if cubes == 0 || cubes == 1 && terms().count() < 3 && !goes_on {
                passed = cursor.behind().len();
                return Ok(false);
            }
            let continues = start.behind().trim_matches([' ', '\t', '&']) == "=";
            let found = self.rows(&sides, continues)?;
            if goes_on || start.operator_precedes() {
                return Err(ListError::OtherTerms);
            }
            rows.extend(found);
            Ok(true)
        })?;
        Ok((rows, rest))
    }

    /// Each sum against the first k, and each further k against the first sum.
    fn rows(&mut self, sides: &[Vec<Term>], continues: bool) -> Result<Vec<Listed>, ListError> {
        let (mut ks, mut sums) = (Vec::from_iter(self.last_k.take().filter(|_| continues)), Vec::new());
        for side in sides {
            match (&side[..], side.iter().filter(|term| term.is_cubed).count()) {
                ([k], 0) => ks.push(k.integer.clone()),
                ([x, y, z], 3) => sums.push([x, y, z].map(|term| term.integer.as_str())),
                (_, 0 | 3) => return Err(ListError::OtherTerms),
                (_, cubes) => return Err(ListError::Cubes(cubes)),
            }
        }
        let (k, others) = ks.split_first().ok_or(ListError::NoK)?;
        self.last_k = Some(k.clone());
        let pairs = sums.iter().map(|sum| (k, sum)).chain(others.iter().map(|k| (k, &sums[0])));
        pairs.map(|(k, &[x, y, z])| Listed::parse([k, x, y, z])).collect()
    }
}

/// The sides of `… = … = …`, and any further sums that are listed after them.
fn chain(cursor: &mut Cursor) -> Vec<Vec<Term>> {
    let equal = |cursor: &mut Cursor| cursor.eat(&EQUALS).and_then(|_| side(cursor));
    // A sum that is set equal to something is an equation of its own.
    let listed = |cursor: &mut Cursor| {
        let sum = cursor.eat(&ALSO).and_then(|_| side(cursor))?;
        (sum.len() > 1 && sum[0].is_cubed && equal(&mut { *cursor }).is_none()).then_some(sum)
    };
    let mut sides = Vec::from_iter(side(cursor));
    while !sides.is_empty()
        && let Some(next) =
            cursor.attempt(equal).or_else(|| (sides.len() > 1).then(|| cursor.attempt(listed))?)
    {
        sides.push(next);
    }
    sides
}

fn side(cursor: &mut Cursor) -> Option<Vec<Term>> {
    let mut terms = vec![term(cursor)?];
    while { *cursor }.eat(&["+", "-"]).is_some()
        && let Some(next) = term(cursor)
    {
        terms.push(next);
    }
    Some(terms)
}

fn term(cursor: &mut Cursor) -> Option<Term> {
    let in_brackets = |cursor: &mut Cursor| {
        cursor.eat(&["("])?;
        cube(cursor).filter(|_| cursor.eat(&[")"]).is_some())
    };
    match cube(cursor).or_else(|| cursor.signed(in_brackets)) {
        Some(integer) => Some(Term { integer, is_cubed: true }),
        None => Some(Term { integer: cursor.integer(Grouping::Thousands)?, is_cubed: false }),
    }
}

/// A cube keeps its sign, so it does not matter whether a minus is inside the power.
fn cube(cursor: &mut Cursor) -> Option<String> {
    let call = cursor.signed(|cursor| {
        cursor.eat(&["pow(", "Math.pow(", "Power["])?;
        let integer = cursor.integer(Grouping::None)?;
        cursor.eat(&[","]).and(cursor.eat(&["3)", "3]"])).map(|_| integer)
    });
    call.or_else(|| {
        cursor.attempt(|cursor| cursor.integer(Grouping::Thousands).filter(|_| cursor.cube_mark()))
    })
}
