//! Reads integers exactly, as people type them: `1e16`, `2.5e+06`, `2^53`, `25*10^5`, `2,500,000`.

use rug::Integer;
use rug::ops::Pow;

/// Longer than any number in range, however it is spelled.
const MAX_CHARS: usize = 100;
/// Keeps `1e999999999` from being computed.
const MAX_EXPONENT: u32 = 200;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    #[error("not a number: write it like 2500000, 2,500,000, 2.5e6, 25*10^5 or 2^53")]
    Malformed,
    #[error("not a whole number")]
    Fraction,
    #[error("the point could mark decimals or thousands: leave it out")]
    AmbiguousPoint,
    #[error("too large")]
    TooLarge,
    #[error("must not be negative")]
    Negative,
}

/// Reads an integer of either sign.
pub fn parse_signed(text: &str) -> Result<i128, NumberError> {
    let text = text.trim();
    if text.len() > MAX_CHARS {
        return Err(NumberError::TooLarge);
    }
    let (negative, text) = split_sign(text);
    let (mut numerator, mut denominator) = (Integer::from(1), Integer::from(1));
    for factor in text.split('*').map(str::trim) {
        let (above, below) = parse_factor(factor, factor == text)?;
        numerator *= above;
        denominator *= below;
    }
    if !numerator.is_divisible(&denominator) {
        return Err(NumberError::Fraction);
    }
    let size = (numerator / denominator).to_i128().ok_or(NumberError::TooLarge)?;
    Ok(if negative { -size } else { size })
}

/// Reads an integer that must not be negative.
pub fn parse(text: &str) -> Result<u128, NumberError> {
    u128::try_from(parse_signed(text)?).map_err(|_| NumberError::Negative)
}

/// Takes off a leading sign, the Unicode minus included, and says whether it was a minus.
pub fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix(['-', '−']) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Reads `b^n` or a decimal with an optional exponent, as a numerator and a denominator.
fn parse_factor(text: &str, stands_alone: bool) -> Result<(Integer, Integer), NumberError> {
    if let Some((base, exponent)) = text.split_once('^') {
        return power(grouped_digits(base)?, exponent);
    }
    let (decimal, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (above, below) = power(Integer::from(10), exponent)?;
    let Some((whole, decimals)) = decimal.split_once('.') else {
        return Ok((grouped_digits(decimal)? * above, below));
    };
    if stands_alone && decimal == text && decimals == "000" && whole.len() <= 3 {
        return Err(NumberError::AmbiguousPoint);
    }
    let scale = Integer::from(10).pow(decimals.len() as u32);
    Ok(((grouped_digits(whole)? * &scale + digits(decimals)?) * above, scale * below))
}

fn power(base: Integer, exponent: &str) -> Result<(Integer, Integer), NumberError> {
    let (negative, size) = split_sign(exponent);
    let past_limit = if negative { NumberError::Fraction } else { NumberError::TooLarge };
    let size = digits(size)?.to_u32().filter(|&size| size <= MAX_EXPONENT).ok_or(past_limit)?;
    match base.pow(size) {
        zero if negative && zero == 0 => Err(NumberError::Malformed),
        value if negative => Ok((Integer::from(1), value)),
        value => Ok((value, Integer::from(1))),
    }
}

/// Commas must mark thousands, so that the decimal comma of `2,5e6` is not misread.
fn grouped_digits(text: &str) -> Result<Integer, NumberError> {
    let well_grouped = match text.split_once(',') {
        Some((head, tail)) => {
            (1..=3).contains(&head.len())
                && !head.starts_with('0')
                && !text.contains('_')
                && tail.split(',').all(|group| group.len() == 3)
        }
        None => text.split('_').all(|group| !group.is_empty()),
    };
    if well_grouped { digits(&text.replace([',', '_'], "")) } else { Err(NumberError::Malformed) }
}

fn digits(text: &str) -> Result<Integer, NumberError> {
    if !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NumberError::Malformed);
    }
    text.parse().map_err(|_| NumberError::Malformed)
}

/// Writes a number briefly and exactly, in a form that [`parse`] reads: `1e19`, `2.5e6`, `1234`.
pub fn brief(value: u128) -> String {
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    if value >= 100_000 && scientific.len() + 1 < plain.len() { scientific } else { plain }
}

/// Exactly, in LaTeX: `149{,}712`, `10^{19}` or `2.5 \cdot 10^{17}`.
pub fn in_latex(value: u128) -> String {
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

/// Three significant digits.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        ..1e-4 | 1e9.. => format!("{value:.2e}"),
        size => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// "1 solution", "2 solutions".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
