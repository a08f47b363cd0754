//! Reads the integers and symbols of a line from left to right. A method that fails does not move the cursor.

use super::CUT;

/// What wraps a long integer in programming languages.
const WRAPPERS: [&str; 8] = ["BigInt(", "BigInteger(", "Integer(", "ZZ(", "big(", "int(", "mpz(", "("];
/// What follows a long integer in programming languages.
const SUFFIXES: [&str; 7] = ["_i128", "_i64", "i128", "i64", "LL", "L", "n"];
const OPERATORS: [char; 8] = ['+', '-', '*', '/', '^', '·', '×', '²'];
const DEEPEST_BRACKETS: u32 = 3;

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    line: &'a str,
    at: usize,
}

/// Whether commas and spaces may stand between the thousands of a number, as they cannot in a list.
#[derive(Clone, Copy, PartialEq)]
pub enum Grouping {
    Thousands,
    None,
}

/// Calls `read` wherever a word or symbol starts, and gives the line without the parts that it read.
pub fn cut<'a, E>(
    line: &'a str,
    mut read: impl FnMut(&mut Cursor<'a>) -> Result<bool, E>,
) -> Result<String, E> {
    let (mut rest, mut start) = (String::new(), Cursor { line, at: 0 });
    while let Some(next) = start.ahead().chars().next() {
        let in_word = next.is_alphanumeric() && start.behind().ends_with(char::is_alphanumeric);
        let mut end = start;
        if !in_word && !is_blank(next) && read(&mut end)? {
            rest += CUT;
        } else {
            end = start;
            // The exponent of x^3 is no number of its own.
            if is_blank(next) || !end.cube_mark() {
                end.at += next.len_utf8();
            }
            rest += &line[start.at..end.at];
        }
        start = end;
    }
    Ok(rest)
}

/// In LaTeX, & only aligns.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '&'
}

impl<'a> Cursor<'a> {
    pub fn ahead(self) -> &'a str {
        &self.line[self.at..]
    }

    pub fn behind(self) -> &'a str {
        &self.line[..self.at]
    }

    /// Moves only if `read` gives something.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut moved = *self;
        read(&mut moved).inspect(|_| *self = moved)
    }

    /// The first of these that comes next, after any blanks.
    pub fn eat(&mut self, symbols: &[&'static str]) -> Option<&'static str> {
        let ahead = self.ahead().trim_start_matches(is_blank);
        let symbol = symbols.iter().find(|&symbol| ahead.starts_with(symbol))?;
        self.at = self.line.len() - ahead.len() + symbol.len();
        Some(symbol)
    }

    /// Passes the characters that `holds` for, and gives them.
    pub fn take(&mut self, holds: impl Fn(char) -> bool) -> &'a str {
        let ahead = self.ahead();
        self.at = self.line.len() - ahead.trim_start_matches(holds).len();
        &ahead[..ahead.len() - self.ahead().len()]
    }

    pub fn cube_mark(&mut self) -> bool {
        let power = |cursor: &mut Self| {
            cursor.eat(&["^"])?;
            cursor.eat(&["{3}", "(3)"]).or_else(|| (cursor.digits(Grouping::None)? == "3").then_some(""))
        };
        self.eat(&["³", ".pow(3)"]).or_else(|| self.attempt(power)).is_some()
    }

    /// The text of an integer with its sign, for `integer::parse` to judge.
    pub fn integer(&mut self, grouping: Grouping) -> Option<String> {
        self.signed(|cursor| cursor.bracketed(grouping, DEEPEST_BRACKETS))
    }

    /// What `read` gives, with up to two signs before it applied.
    pub fn signed(&mut self, read: impl FnOnce(&mut Self) -> Option<String>) -> Option<String> {
        self.attempt(|cursor| {
            let [first, second] = [(); 2].map(|()| cursor.eat(&["+", "-"]) == Some("-"));
            let text = read(cursor)?;
            Some(match text.strip_prefix('-') {
                _ if first == second => text,
                Some(size) => size.to_owned(),
                None => format!("-{text}"),
            })
        })
    }

    fn bracketed(&mut self, grouping: Grouping, depth: u32) -> Option<String> {
        let (close, grouping) = match self.eat(&["{", "\"", "'"]).or_else(|| self.eat(&WRAPPERS)) {
            None => return self.digits(grouping).map(str::to_owned),
            Some("{") => ("}", grouping),
            Some(quote @ ("\"" | "'")) => (quote, Grouping::Thousands),
            Some(_) => (")", grouping),
        };
        let text = self.signed(|cursor| cursor.bracketed(grouping, depth.checked_sub(1)?))?;
        self.eat(&[close]).map(|_| text)
    }

    /// A word that starts with a digit. It takes in letters and decimals too, so that they are refused.
    fn digits(&mut self, grouping: Grouping) -> Option<&'a str> {
        let text = self.ahead().trim_start_matches(is_blank);
        let digits_in = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
        let goes_on = |(at, c): (usize, char)| {
            let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
            match c {
                '.' | '\'' | '’' => digits_in(after) > 0,
                '+' | '-' => before.ends_with(['e', 'E']) && digits_in(after) > 0,
                _ if c == ',' || c.is_whitespace() && c != '\t' => {
                    grouping == Grouping::Thousands && digits_in(after) == 3
                }
                _ => c.is_ascii_alphanumeric() || c == '_',
            }
        };
        (digits_in(text) > 0).then_some(())?;
        let word = &text[..text.char_indices().find(|&at| !goes_on(at)).map_or(text.len(), |(at, _)| at)];
        self.at = self.line.len() - text.len() + word.len();
        Some(SUFFIXES.iter().find_map(|suffix| word.strip_suffix(suffix)).unwrap_or(word))
    }

    /// Whether an expression goes on here. A dash before a word, as in "… - Booker", is punctuation.
    pub fn operator_follows(self) -> bool {
        let after = self.ahead().trim_start_matches(is_blank).strip_prefix(OPERATORS);
        after.is_some_and(|after| !is_word(after.trim_start().chars()) && !after.starts_with(['/', '>']))
    }

    /// Whether what starts here, with its sign if any, continues an expression.
    pub fn operator_precedes(self) -> bool {
        let behind = self.behind().trim_end_matches(is_blank);
        let before =
            behind.strip_suffix(OPERATORS).or(self.ahead().starts_with(['+', '-']).then_some(behind));
        before.map(str::trim_end).is_some_and(|before| {
            before.ends_with(|c: char| c.is_alphanumeric() || c == ')') && !is_word(before.chars().rev())
        })
    }
}

/// Two letters or more: a single one is a variable.
fn is_word(chars: impl Iterator<Item = char>) -> bool {
    chars.take(2).filter(|c| c.is_alphabetic()).count() == 2
}
