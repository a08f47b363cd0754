//! Rows of a table, with or without a header.

use super::{ListError, Listed, NAMES, integer, prose};

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 6] = ['\t', ';', '|', '&', ',', ' '];
/// What a header may call k, in order of preference.
const NAMES_OF_K: [&str; 4] = ["k", "n", "sum", "target"];

#[derive(Default)]
pub struct Columns {
    header: Option<Header>,
}

struct Header {
    separator: char,
    /// Where k, x, y and z stand.
    columns: (Option<usize>, [usize; 3]),
    width: usize,
    /// It may be a sentence such as "rows of k x y z", so it holds only for rows of its width.
    is_doubtful: bool,
}

impl Columns {
    /// Whether the line is a header, which then holds for the rows below.
    pub fn take_header(&mut self, line: &str) -> Result<bool, ListError> {
        if !line.contains(['z', 'Z']) || prose::looks_like_solution(line) {
            return Ok(false);
        }
        let Some(header) = SEPARATORS.into_iter().find_map(|separator| Header::of(line, separator)) else {
            return Ok(false);
        };
        let header = header?;
        let is_sure = !header.is_doubtful;
        if is_sure || self.header.as_ref().is_none_or(|old| old.is_doubtful) {
            self.header = Some(header);
        }
        Ok(is_sure)
    }

    pub fn row(&self, line: &str) -> Result<Listed, ListError> {
        match &self.header {
            Some(header) if !header.is_doubtful => header.row(line),
            Some(header) if split(line, header.separator).len() == header.width => match header.row(line) {
                Err(cause) if header.columns.0.is_some() => without_header(line).or(Err(cause)),
                row => row,
            },
            _ => without_header(line),
        }
    }

    /// Whether the line has the shape of a row, whatever its fields hold.
    pub fn claims(&self, line: &str) -> bool {
        let fits = |header: &Header| {
            let last = header.columns.1.into_iter().max().unwrap_or_default();
            header.separator != ' ' && !header.is_doubtful && split(line, header.separator).len() > last
        };
        self.header.as_ref().is_some_and(fits)
            || SEPARATORS.into_iter().filter(|&separator| separator != ' ').any(|separator| {
                let fields = split(line, separator);
                fields.len() >= 4 && integer::parse(&fields[0]).is_ok()
            })
    }
}

impl Header {
    fn of(line: &str, separator: char) -> Option<Result<Self, ListError>> {
        let fields = split(line, separator);
        let places = |name: &'static str| {
            let fields = &fields;
            (0..fields.len()).filter(move |&at| fields[at].eq_ignore_ascii_case(name))
        };
        let [x, y, z] = ["x", "y", "z"].map(|name| places(name).next());
        let (cubed, k) = ([x?, y?, z?], NAMES_OF_K.into_iter().find_map(|name| places(name).next()));
        // In the usual order, k may have any name.
        let columns = (k.or((cubed == [1, 2, 3] && fields.len() == 4).then_some(0)), cubed);
        let has_words = fields.iter().any(|field| field.len() > 1 && field != "primitive");
        let is_doubtful = separator == ' ' && has_words || k.is_none();
        if let Some(name) = NAMES.into_iter().find(|&name| !is_doubtful && places(name).count() > 1) {
            return Some(Err(ListError::RepeatedColumn(name)));
        }
        Some(Ok(Self { separator, columns, width: fields.len(), is_doubtful }))
    }

    fn row(&self, line: &str) -> Result<Listed, ListError> {
        let (fields, (k, [x, y, z])) = (split(line, self.separator), self.columns);
        if prose::looks_like_solution(&fields.get(self.width..).unwrap_or_default().join(" ")) {
            return Err(ListError::ManyFields(fields.len()));
        }
        let columns = [k.ok_or(ListError::NoColumnK)?, x, y, z];
        Listed::parse(columns.map(|column| fields.get(column).map_or("", String::as_str))).map_err(|cause| {
            match cause {
                ListError::Missing(name) => ListError::EmptyColumn(name),
                cause => cause,
            }
        })
    }
}

/// k, x, y and z in that order, and perhaps a remark.
fn without_header(line: &str) -> Result<Listed, ListError> {
    let (mut count, mut cause) = (1, None);
    for separator in SEPARATORS.into_iter().filter(|&separator| separator == ' ' || line.contains(separator))
    {
        let fields = Vec::from_iter(split(line, separator).into_iter().filter(|field| !field.is_empty()));
        match &fields[..] {
            [k, x, y, z, rest @ ..] if rest.is_empty() || is_remark(&rest.join(" ")) => {
                match Listed::parse([k, x, y, z]) {
                    Ok(row) => return Ok(row),
                    Err(error) if rest.is_empty() => _ = cause.get_or_insert(error),
                    Err(_) => {}
                }
            }
            _ => {}
        }
        if count == 1 {
            count = fields.len();
        }
    }
    Err(cause.unwrap_or(if count < 4 { ListError::FewFields(count) } else { ListError::ManyFields(count) }))
}

fn is_remark(text: &str) -> bool {
    text.trim_start_matches(['(', '[']).starts_with(char::is_alphabetic) && !prose::looks_like_solution(text)
}

/// Splits outside double quotes, and trims each field.
fn split(line: &str, separator: char) -> Vec<String> {
    let mut quoted = false;
    let fields = line.split(|c: char| {
        quoted ^= c == '"';
        !quoted && if separator == ' ' { c.is_ascii_whitespace() } else { c == separator }
    });
    let fields = fields.map(|field| field.trim().trim_matches('"').trim().to_owned());
    fields.filter(|field| separator != ' ' || !field.is_empty()).collect()
}
