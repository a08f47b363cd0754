//! Fills in `deploy/workers.sbatch`, the same script that a site can edit by hand.

use super::Submit;
use std::path::Path;

const TEMPLATE: &str = include_str!("../../../deploy/workers.sbatch");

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

pub fn render(submit: &Submit, binary: &Path, access: &Path, tag: &str) -> Result<String, String> {
    let directive =
        |name: &str, value: &str| Ok::<_, String>(format!("#SBATCH --{name}={}", quote_for_sbatch(value)?));
    let mut names = vec![directive("job-name", tag)?, directive("comment", tag)?];
    for (name, value) in [("partition", &submit.partition), ("account", &submit.account)] {
        names.extend(value.as_deref().map(|value| directive(name, value)).transpose()?);
    }
    let more =
        submit.more.iter().map(|argument| quote_for_sbatch(argument)).collect::<Result<Vec<_>, _>>()?;
    let last = if more.is_empty() { String::new() } else { format!("\n#SBATCH {}", more.join(" ")) };
    let replacements = [
        ("#SBATCH --job-name=", names.join("\n")),
        ("#SBATCH --array=", directive("array", &format!("0-{}", submit.workers - 1))?),
        ("#SBATCH --cpus-per-task=", directive("cpus-per-task", &submit.cpus.to_string())?),
        ("#SBATCH --time=", directive("time", &submit.time)?),
        ("#SBATCH --requeue", format!("#SBATCH --requeue{last}")),
        ("cubes=", format!("cubes={}", quote_for_shell(binary)?)),
        ("access=", format!("access={}", quote_for_shell(access)?)),
    ];
    let replace = |line| {
        replacements.iter().find(|(start, _)| str::starts_with(line, start)).map_or(line, |(_, new)| new)
    };
    Ok(TEMPLATE.lines().flat_map(|line| [replace(line), "\n"]).collect())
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
