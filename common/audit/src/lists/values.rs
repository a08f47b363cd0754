//! The data of programs: named values such as `"x": 4` or `x -> 4`, on one line or several, and lists such as
//! `[3, 4, 4, -5]`. A list of three takes the k that was given last, or the only one of its own line.

use super::cursor::{self, Cursor, Grouping};
use super::{ListError, Listed};

const ASSIGNS: [&str; 6] = ["->", "=>", ":=", "==", "=", ":"];
const OPENS: [&str; 4] = ["[", "(", "{", "<"];

/// The solution that is being gathered.
#[derive(Default)]
pub struct Values {
    /// k, x, y and z.
    given: [Option<String>; 4],
    /// Braces opened since the last value. Closing one more ends the object that the values are in.
    depth: usize,
}

impl Values {
    /// The rows that end on this line, and the rest of the line.
    pub fn cut(&mut self, line: &str) -> Result<(Vec<Listed>, String), ListError> {
        self.read(line, true)
    }

    /// The rows of `cut`, without those of lists.
    pub fn named_only(&mut self, line: &str) -> Result<Vec<Listed>, ListError> {
        Ok(self.read(line, false)?.0)
    }

    fn read(&mut self, line: &str, with_lists: bool) -> Result<(Vec<Listed>, String), ListError> {
        let mut all = Vec::new();
        cursor::cut::<ListError>(line, |cursor| Ok(named(cursor).map(|value| all.push(value)).is_some()))?;
        // n is another name for k, where k is not used.
        let names = [if all.iter().any(|(name, _)| *name == 'k') { 'k' } else { 'n' }, 'x', 'y', 'z'];
        let mut k_ahead = match &Vec::from_iter(all.iter().filter(|(name, _)| names.contains(name)))[..] {
            [(name, k)] if *name == names[0] => Some(k.clone()),
            _ => None,
        };
        let (mut rows, mut on_line) = (Vec::new(), [false; 4]);
        let rest = cursor::cut(line, |cursor| {
            if let Some((name, value)) = cursor.attempt(named) {
                let Some(at) = names.iter().position(|&other| other == name) else { return Ok(false) };
                // A name that comes again starts the next solution, but a k replaces that of a heading.
                if if at == 0 { on_line[0] } else { self.given[at].is_some() } {
                    rows.extend(self.close()?);
                    on_line = [false; 4];
                }
                (self.given[at], self.depth, on_line[at]) = (Some(value), 0, true);
                return Ok(true);
            }
            k_ahead.take_if(|_| on_line[0]);
            if with_lists && self.read_list(cursor, &mut k_ahead, &mut rows)? {
                return Ok(true);
            }
            match cursor.ahead().as_bytes()[0] {
                b'{' => self.depth += 1,
                b'}' if self.depth > 0 => self.depth -= 1,
                b'}' => {
                    rows.extend(self.take(1)?);
                    (self.given[0], on_line) = (None, [false; 4]);
                }
                _ => {}
            }
            Ok(false)
        });
        let rest = rest.inspect_err(|_: &ListError| *self = Self::default())?;
        if self.given.iter().all(Option::is_some) || on_line[1..].iter().filter(|&&named| named).count() > 1 {
            rows.extend(self.close()?);
        }
        Ok((rows, rest))
    }

    /// Ends the solution. One of x, y and z alone is a remark, such as "for z = 0".
    pub fn close(&mut self) -> Result<Option<Listed>, ListError> {
        self.take(2)
    }

    /// The row, if at least so many of x, y and z were given.
    fn take(&mut self, least: usize) -> Result<Option<Listed>, ListError> {
        let cubed = [1, 2, 3].map(|at| self.given[at].take());
        if cubed.iter().flatten().count() < least {
            return Ok(None);
        }
        let [x, y, z] = cubed.map(Option::unwrap_or_default);
        Listed::parse([&self.given[0].take().unwrap_or_default(), &x, &y, &z]).map(Some)
    }

    fn read_list(
        &mut self,
        cursor: &mut Cursor,
        k_ahead: &mut Option<String>,
        rows: &mut Vec<Listed>,
    ) -> Result<bool, ListError> {
        if let Some(k) = cursor.attempt(key) {
            (self.given[0], self.depth, *k_ahead) = (Some(k), 0, None);
            return Ok(true);
        }
        let Some(lists) = cursor.attempt(matrix) else { return Ok(false) };
        for list in lists {
            rows.push(match &list[..] {
                [k, x, y, z] => Listed::parse([k, x, y, z])?,
                [x, y, z] => {
                    Listed::parse([k_ahead.as_deref().or(self.given[0].as_deref()).unwrap_or(""), x, y, z])?
                }
                _ if list.len() < 3 => return Err(ListError::FewFields(list.len())),
                _ => return Err(ListError::ManyFields(list.len())),
            });
        }
        Ok(true)
    }
}

/// One of the letters k, n, x, y and z, and its value.
fn named(cursor: &mut Cursor) -> Option<(char, String)> {
    let start = *cursor;
    let quote = cursor.eat(&["\"", "'"]);
    let name = cursor.eat(&["k", "n", "x", "y", "z", "K", "N", "X", "Y", "Z"])?.parse::<char>().ok()?;
    quote.map_or(Some(""), |quote| cursor.eat(&[quote]))?;
    cursor.eat(&ASSIGNS)?;
    let value = cursor.integer(Grouping::Thousands);
    let value = if quote.is_some() {
        // A key is surely meant, so a value that is no integer is kept, to be refused.
        let other = || cursor.take(|c| !",}".contains(c)).trim().replace("null", "");
        value.unwrap_or_else(other)
    } else {
        // Not the y of `x + y = 2`, the k of `k = 3·11`, or the z of `x, y, z = 1, 1, 1`.
        let in_list = { *cursor }.attempt(|cursor| cursor.eat(&[","]).and(cursor.integer(Grouping::None)));
        let in_name = start.behind().ends_with('_');
        value.filter(|_| {
            !start.operator_precedes() && !cursor.operator_follows() && in_list.is_none() && !in_name
        })?
    };
    Some((name.to_ascii_lowercase(), value))
}

/// The k of `3: (4, 4, -5)` or `[3, [[1, 1, 1], [4, 4, -5]]]`.
fn key(cursor: &mut Cursor) -> Option<String> {
    let k = cursor.integer(Grouping::None)?;
    cursor.eat(&ASSIGNS).or_else(|| cursor.eat(&[","]))?;
    let mut ahead = *cursor;
    let first = ahead.attempt(matrix).or_else(|| ahead.eat(&OPENS).and_then(|_| matrix(&mut ahead)))?;
    (first[0].len() == 3).then_some(k)
}

/// Integers in brackets, in rows that semicolons part. The first row has three or more.
fn matrix(cursor: &mut Cursor) -> Option<Vec<Vec<String>>> {
    cursor.eat(&OPENS)?;
    let (mut rows, mut row) = (Vec::new(), Vec::new());
    loop {
        row.push(cursor.integer(Grouping::None)?);
        match cursor.eat(&[",", ";", "]", ")", "}", ">"]) {
            Some(",") => {}
            Some(";") => rows.push(std::mem::take(&mut row)),
            Some(_) => break,
            None => cursor.ahead().starts_with(char::is_whitespace).then_some(())?,
        }
    }
    rows.push(row);
    (rows[0].len() >= 3).then_some(rows)
}
