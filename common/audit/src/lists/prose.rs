//! Tells a title or a remark from a solution that could not be read. In doubt, it is a solution.

use super::markup::CELL_ERRORS;

/// Words that may stand between the numbers of one solution.
const LINKS: [&str; 7] = ["and", "cubed", "equals", "is", "minus", "plus", "pow"];
/// A number of more digits is no year, page or count.
const ORDINARY_DIGITS: usize = 4;

/// The words and numbers of a line, with dates and times as words. Symbols that join numbers are left out.
fn chunks(text: &str) -> impl Iterator<Item = &str> {
    let chunks = text.split(|c: char| c.is_whitespace() || ",;|&()[]{}=+\"".contains(c));
    let chunks = chunks.map(|chunk| chunk.trim_matches(['-', ':', '.', '\'', '*', '\u{fffd}']));
    let parts = chunks.flat_map(|chunk| {
        let is_whole = is_date(chunk) || !chunk.starts_with(char::is_numeric);
        chunk.split(move |c| !is_whole && ":/".contains(c)).map(|part| part.trim_start_matches('-'))
    });
    parts.filter(|chunk| !chunk.is_empty())
}

fn is_date(chunk: &str) -> bool {
    let lengths = |marks: &[char]| Vec::from_iter(chunk.split(marks).map(str::len));
    matches!(lengths(&['-', '/', 'T'])[..], [4, 2, 2, ..] | [1 | 2, 1 | 2, 2 | 4])
        || matches!(lengths(&[':', '.', 'Z'])[..], [1 | 2, 2] | [1 | 2, 2, 2, ..] if chunk.contains(':'))
}

/// Mistyped ones too.
fn is_number(chunk: &str) -> bool {
    chunk.starts_with(char::is_numeric) && !is_date(chunk)
        || CELL_ERRORS.iter().any(|error| chunk.starts_with(error))
}

/// A variable such as a or x_1, or one of the `LINKS`.
fn is_link(chunk: &str) -> bool {
    let index = chunk.strip_prefix(char::is_alphabetic);
    index.is_some_and(|index| index.chars().all(|c| c.is_numeric() || c == '_')) || LINKS.contains(&chunk)
}

/// A word of three letters, or a name at the start, as in `d = 5`.
pub fn has_words(text: &str) -> bool {
    text.split(|c: char| !c.is_alphabetic()).any(|word| word.chars().count() >= 3)
        || text.trim_start().trim_start_matches(['"', '\'']).starts_with(char::is_alphabetic)
}

/// Nothing in it says that it is not a row of a table.
pub fn may_be_row(text: &str) -> bool {
    !text.contains(['^', '³', '*', '{', '<', ':']) && !text.contains(" = ") && !is_mostly_words(text)
}

fn is_mostly_words(text: &str) -> bool {
    2 * chunks(text).filter(|chunk| is_number(chunk)).count() < chunks(text).count()
}

/// It has three numbers that are close together, or long, or not all positive, or half of all that it says.
pub fn looks_like_solution(text: &str) -> bool {
    let chunks = Vec::from_iter(chunks(text).filter(|chunk| !is_link(chunk)));
    let numbers = Vec::from_iter(chunks.iter().filter(|chunk| is_number(chunk)));
    let long = numbers.iter().filter(|n| n.bytes().take_while(u8::is_ascii_digit).count() > ORDINARY_DIGITS);
    let has_negative = text
        .as_bytes()
        .windows(3)
        .any(|bytes| !bytes[0].is_ascii_alphanumeric() && bytes[1] == b'-' && bytes[2].is_ascii_digit());
    chunks.windows(3).any(|run| run.iter().all(|chunk| is_number(chunk)))
        || long.count() >= 3
        || numbers.len() >= 3 && (has_negative || !is_mostly_words(text))
        // Without spaces, 4-5-6 is one chunk.
        || lost_its_exponents(text)
}

/// An `=` beside a sum of three numbers.
pub fn lost_its_exponents(text: &str) -> bool {
    let text = text.replace(['(', ')', ' ', '&'], "");
    let is_sum = |side: &str| {
        side.split(|c: char| !c.is_ascii_digit() && !"+-".contains(c)).any(|sum| {
            sum.split(['+', '-']).filter(|term| !term.is_empty()).count() == 3
                && is_number(sum.trim_matches('-'))
        })
    };
    text.contains('=') && is_sum(&text)
}

/// zcubes logs `KIND:2026-01-01-00-00-00:name=value:…`, and lists the primes at which it will save its state.
pub fn is_zcubes_log(text: &str) -> bool {
    let is_stamped = match &Vec::from_iter(text.split(':'))[..] {
        [_, stamp, fields @ ..] => {
            stamp.split('-').map(str::len).eq([4, 2, 2, 2, 2, 2])
                && fields.iter().all(|field| field.contains('=') || !field.contains(char::is_numeric))
        }
        _ => false,
    };
    is_stamped || text.starts_with("Using ") && text.contains(" checkpoint intervals: ")
}
