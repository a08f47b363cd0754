//! The examples that end each command's help and man page. A test parses every one.

use clap::Command;

/// Each goes to the command that its first words name. Lines that start with `#` say what the next one does.
const EXAMPLES: &str = "\
# All solutions with |z| up to 10^10 and |x + y| up to 10^9
cubes search 57 --zmax 1e10 --dmax 1e9
# The same command resumes after Ctrl-C
cubes search 57 --zmax 1e12 --dmax 1e10 --checkpoint 57.json
# The best chance at the seven open k for a night's work; a larger budget later extends it
cubes hunt open --budget 100core-hours --checkpoint open.json
# A night's work that adds to everyone's
cubes hunt open --time-limit 8h --map open.map --as 'Team A' --certificate night.json
cubes map add open.map night.json
# A share for a cluster, which then hunts with the same --map and --as
cubes map reserve open.map open --budget 20core-years --as 'Team B' --days 90
cubes map show open.map
cubes map show open.map --svg open.svg
# A campaign with its dashboard and its audit, in one process
cubes run 57 --zmax 1e10 --dmax 1e9
# The cost and the chance of one region
cubes plan 33 --zmax 1e16
# The best chance for a budget
cubes plan --hunt open --budget 100core-years
# Every solution with |x + y| up to 12
cubes curves 57 --dmax 12
# For workers on this machine
cubes coordinator
# For a cluster, with mail when something happens
cubes coordinator --listen 0.0.0.0:7333 --on-event 'echo \"$CUBES_DETAIL\" | mail -s \"$CUBES_EVENT\" me'
cubes coordinator stop
cubes coordinator backup cubes.dump
cubes coordinator restore cubes.dump --state restored
# Work until there is none
cubes worker --exit-when-idle
# One campaign, for a coordinator with another state folder
cubes worker --campaign big --threads 8 --state /scratch/cubes
cubes campaign create trial -k 57 --zmax 1e11 --dmax 2e9
# One region for many k, each until it is solved
cubes campaign create survey -k 1000..1100 1234 --zmax 1e12 --dmax 1e10 --stop-at-first
# The seven open k, past the published searches
cubes campaign hunt big open --budget 100core-years
# For as long as there are workers
cubes campaign hunt endless open --map open.map --as 'Team B'
cubes campaign extend big --budget 50core-years
# Search what the wider region adds
cubes campaign extend trial --zmax 1e12 --dmax 1e10
cubes campaign list
# The stages of a hunt
cubes campaign list big
cubes campaign status trial big --watch
cubes campaign status --all --json
cubes campaign workers
cubes campaign wait trial
cubes campaign solutions --all --format csv
cubes campaign audit trial --certificate trial.json --ledger trial.txt
# What a hunt has covered so far
cubes campaign audit big --partial --certificate big.json
cubes campaign pause --all
cubes campaign resume trial big
cubes campaign cancel trial
cubes campaign delete trial
cubes campaign retry big
cubes campaign priority big 50
# What a faulty node has cost
cubes campaign reopen --host node017 --dry-run
cubes campaign reopen --host node017 --bar
cubes campaign unbar --host node017
cubes slurm submit --workers 100 --cpus 8 --time 4h
# For one campaign, with more arguments for sbatch
cubes slurm submit --workers 10 --campaign big -- --qos=scavenger
cubes slurm status
cubes slurm cancel
cubes verify 33 8866128975287528 -8778405442862239 -2736111468807040
cubes verify solutions.csv
# The certificate of an audit
cubes verify trial.json --ledger trial.txt
cubes bench
cubes rotate worker
cubes generate share
";

/// The examples, each with the remark before it.
fn all() -> impl Iterator<Item = (Option<&'static str>, &'static str)> {
    let before =
        [""].into_iter().chain(EXAMPLES.lines()).map(|line| Some(line).filter(|line| line.starts_with('#')));
    before.zip(EXAMPLES.lines()).filter(|(_, line)| !line.starts_with('#'))
}

pub fn add_to(command: Command) -> Command {
    add_under(command, "")
}

/// A command that only groups others shows the first example of each of its first few.
fn add_under(command: Command, parent: &str) -> Command {
    const OF_A_GROUP: usize = 4;
    let path = format!("{parent}{} ", command.get_name());
    let starts = |line: &str, path: &str| format!("{line} ").starts_with(path);
    let inner = Vec::from_iter(command.get_subcommands().map(|inner| format!("{path}{} ", inner.get_name())));
    let mut own = Vec::from_iter(
        all().filter(|(_, line)| starts(line, &path) && !inner.iter().any(|inner| starts(line, inner))),
    );
    own.extend(inner.iter().filter_map(|inner| all().find(|(_, line)| starts(line, inner))).take(OF_A_GROUP));
    let lines = own.into_iter().flat_map(|(remark, line)| remark.into_iter().chain([line]));
    let text = lines.fold("Examples:".to_owned(), |text, line| format!("{text}\n  {line}"));
    command.after_help(text).mut_subcommands(|inner| add_under(inner, &path))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(command: &Command) {
        let name = command.get_name();
        assert!(command.get_about().is_some(), "{name} has no help");
        assert!(
            command.get_after_help().unwrap().to_string().contains("\n  cubes "),
            "{name} has no example"
        );
        for argument in command.get_arguments().filter(|argument| !argument.is_hide_set()) {
            assert!(argument.get_help().is_some(), "{name}: {} has no help", argument.get_id());
        }
        command.get_subcommands().for_each(check);
    }

    #[test]
    fn every_argument_has_help_and_every_command_an_example() {
        crate::cli().debug_assert();
        check(&crate::cli());
    }

    #[test]
    fn every_example_is_accepted() {
        for (_, line) in all() {
            let parsed = crate::cli().try_get_matches_from(shlex::split(line).unwrap());
            parsed.unwrap_or_else(|error| panic!("{line}: {error}"));
        }
    }
}
