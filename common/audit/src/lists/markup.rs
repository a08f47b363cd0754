//! Takes comments, and the markup of LaTeX, HTML, Markdown and proof assistants, off a line.

/// What a spreadsheet puts in a cell in place of a number. These are not comments.
pub const CELL_ERRORS: [&str; 7] = ["#N/A", "#DIV/0", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

/// Each is replaced in turn by what it stands for.
const MARKUP: [(&str, &[&str]); 8] = [
    ("-", &["−", "–", "‒", "‑", "－", "&minus;", "\\u2212"]),
    // The first is ³ in UTF-8, once read as Latin-1.
    ("³", &["Â³", "<sup>3</sup>", "&sup3;", "\\u00b3"]),
    (" ", &["\\\\", "\\[", "\\]", "\\(", "\\)", "\\qquad", "\\quad", "\\hline", "\\ ", "&nbsp;", "***", "`"]),
    ("\u{2009}", &["\\,", "\\;", "\\:", "~"]),
    ("", &["\\left", "\\right", "\\bigl", "\\bigr", "\\!", "$", "\u{feff}", "\u{200b}"]),
    (",", &["{,}"]),
    // The type of a number, in Lean, Rocq and Isabelle.
    (")", &[" : ℤ)", ": ℤ)", ":ℤ)", " : Int)", ": Int)", ":Int)", ")%Z", " :: int)", "::int)"]),
    ("=", &["{}={}", "{}=", "={}"]),
];

/// The text before a comment, and the comment without its mark.
pub fn split_comment(line: &str) -> (&str, &str) {
    let line = line.trim_start_matches('\u{feff}');
    if let Some(comment) = line.trim_start().strip_prefix('%') {
        // PARI/GP numbers its results, as in `%1 = [3, 1, 1, 1]`.
        let numbered = comment.trim_start_matches(|c: char| c.is_ascii_digit());
        return numbered.strip_prefix(" = ").map_or(("", comment), |result| (result, ""));
    }
    let starts_a_word =
        |&at: &usize| line[..at].chars().next_back().is_none_or(|c| c.is_whitespace() || at == 1 && c == '"');
    let is_cell_error = |at: usize| CELL_ERRORS.iter().any(|error| line[at..].starts_with(error));
    let marks = line.match_indices('#').filter(|&(at, _)| !is_cell_error(at)).chain(line.match_indices("//"));
    let (text, comment) =
        line.split_at(marks.map(|(at, _)| at).filter(starts_a_word).min().unwrap_or(line.len()));
    (text, comment.trim_start_matches(['#', '/']))
}

pub fn plain(line: &str) -> String {
    let mut text = line.to_owned();
    for (meaning, spellings) in MARKUP {
        for spelling in spellings.iter().filter(|spelling| line.contains(*spelling)) {
            text = text.replace(spelling, meaning);
        }
    }
    // Between two numbers ** is a power, and anywhere else Markdown's bold.
    let pieces = Vec::from_iter(text.split("**"));
    pieces.windows(2).fold(pieces[0].to_owned(), |text, pair| {
        let is_power = pair[0].trim_end().ends_with(|c: char| c.is_ascii_digit() || ")nxyz".contains(c))
            && pair[1].trim_start().starts_with(|c: char| c.is_ascii_digit());
        text + if is_power { "^" } else { "" } + pair[1]
    })
}
