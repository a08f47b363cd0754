//! Fills in `deploy/workers.sbatch`, the same script that a site can edit by hand.

use std::path::Path;

const TEMPLATE: &str = include_str!("../../../deploy/workers.sbatch");

/// One of sbatch's long options, and its value.
pub type Setting = (&'static str, Option<String>);

/// Slurm's own forms pass through, and a duration such as `4h` becomes minutes.
pub fn time_limit(text: &str) -> Result<String, &'static str> {
    let is_number = |field: &str| field.parse::<u32>().is_ok();
    if text.split([':', '-']).all(is_number)
        || ["UNLIMITED", "INFINITE"].contains(&text.to_uppercase().as_str())
    {
        return Ok(text.to_owned());
    }
    let minutes = crate::args::duration(text)
        .map_err(|_| "write it like 4h, 90min, 04:00:00 or 2-00:00:00")?
        .as_secs()
        .div_ceil(60)
        .max(1);
    Ok(format!("{:02}:{:02}:00", minutes / 60, minutes % 60))
}

pub fn render(
    options: &[Setting],
    more: &[String],
    binary: &Path,
    access: &Path,
    campaign: Option<&str>,
) -> Result<String, String> {
    let mut directives = Vec::new();
    for (name, value) in options.iter().filter_map(|(name, value)| Some((name, value.as_ref()?))) {
        directives.push(format!("#SBATCH --{name}={}", quote_for_sbatch(value)?));
    }
    if !more.is_empty() {
        let words = more.iter().map(|word| quote_for_sbatch(word)).collect::<Result<Vec<_>, _>>()?;
        directives.push(format!("#SBATCH {}", words.join(" ")));
    }
    let mut run = TEMPLATE.lines().find(|line| line.starts_with("exec ")).unwrap_or_default().to_owned();
    if let Some(name) = campaign {
        run = format!("{run} {}", quote_for_shell(format!("--campaign={name}").as_ref())?);
    }
    let replacements = [
        // The last of the script's own directives.
        ("#SBATCH --requeue", format!("#SBATCH --requeue\n{}", directives.join("\n"))),
        ("cubes=", format!("cubes={}", quote_for_shell(binary)?)),
        ("access=", format!("access={}", quote_for_shell(access)?)),
        ("exec ", run),
    ];
    let replace = |line| {
        replacements.iter().find(|(start, _)| str::starts_with(line, start)).map_or(line, |(_, new)| new)
    };
    let is_kept =
        |line: &&str| !options.iter().any(|(name, _)| line.starts_with(&format!("#SBATCH --{name}=")));
    Ok(TEMPLATE.lines().filter(is_kept).flat_map(|line| [replace(line), "\n"]).collect())
}

/// sbatch reads its own lines with quotes and backslashes, and expands nothing.
fn quote_for_sbatch(text: &str) -> Result<String, String> {
    if text.chars().any(char::is_control) {
        return Err(format!("{text:?} holds a control character, which a job script cannot carry"));
    }
    let is_plain =
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.,:=/%@+".contains(c));
    Ok(if is_plain {
        text.to_owned()
    } else {
        format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
    })
}

fn quote_for_shell(path: &Path) -> Result<String, String> {
    let text = path.to_str().filter(|text| !text.chars().any(char::is_control));
    let quoted = text.and_then(|text| shlex::try_quote(text).ok());
    quoted.map(String::from).ok_or_else(|| format!("{path:?} is not plain text, which a job script needs"))
}
