//! An integer as people and spreadsheets write it. Whatever could mean two numbers is refused.

use cubes_common::number::split_sign;
use rug::Integer;

const MOST_DIGITS: usize = 10_000;
/// What may stand between groups of three digits.
const GROUP_MARKS: [char; 9] = [',', '.', '_', ' ', '\'', '’', '\u{a0}', '\u{2009}', '\u{202f}'];

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum IntegerError {
    #[error("{0:?} is not an integer")]
    Malformed(String),
    #[error("{0} was rounded, probably by a spreadsheet, and its digits are lost. Keep such columns as text")]
    Rounded(String),
    #[error("{0} could be a decimal or thousands: write it without the point")]
    Ambiguous(String),
    #[error("a number has more than {MOST_DIGITS} digits")]
    TooLong,
}

pub fn parse(field: &str) -> Result<Integer, IntegerError> {
    let shown = || field.chars().take(40).collect::<String>();
    // A spreadsheet keeps a number as text behind an apostrophe, or as ="…".
    let text = field.trim().trim_start_matches(['\'', '=']).trim_matches('"').replace('–', "-");
    let (negative, size) = match text.strip_prefix('(').and_then(|text| text.strip_suffix(')')) {
        // Accountants' brackets mean a minus, which may also be written out.
        Some(inner) => (true, inner.strip_prefix(['-', '−']).unwrap_or(inner)),
        None => split_sign(&text),
    };
    if size.len() > MOST_DIGITS {
        return Err(IntegerError::TooLong);
    }
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((mantissa, exponent)) = size.split_once(['e', 'E'])
        && is_digits(&mantissa.replace(['.', ','], ""))
        && is_digits(split_sign(exponent).1)
    {
        return Err(IntegerError::Rounded(shown()));
    }
    // Decimals that are all zero, and that cannot be a group of thousands.
    let whole = match size.rsplit_once(['.', ',']) {
        Some((whole, zeros))
            if zeros.len() != 3 && !zeros.is_empty() && zeros.bytes().all(|byte| byte == b'0') =>
        {
            whole
        }
        _ => size,
    };
    let groups: Vec<&str> = whole.split(GROUP_MARKS).collect();
    let well_grouped =
        groups.len() == 1 || (groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3));
    if !well_grouped || !groups.iter().all(|group| is_digits(group)) {
        return Err(IntegerError::Malformed(shown()));
    }
    if groups.len() == 2 && whole.contains('.') && whole == size {
        return Err(IntegerError::Ambiguous(shown()));
    }
    let size: Integer = groups.concat().parse().map_err(|_| IntegerError::Malformed(shown()))?;
    Ok(if negative { -size } else { size })
}
