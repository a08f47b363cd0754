//! The `cubes` command: argument parsing and printing, one file to a command.
// `eprintln!` and `println!` panic on a full disk or a closed pipe.
#![deny(clippy::print_stderr, clippy::print_stdout)]

mod args;
mod commands;
mod local;
mod output;
mod progress;
mod runtime;
mod signals;
mod static_libc;

use clap::{CommandFactory, FromArgMatches, Parser};
use cubes_coordinator::UnfitBackup;
use cubes_map::MapError;
use cubes_proto::LinkError;
use cubes_worker::alone::UnfitFile;
use std::io::{ErrorKind, IsTerminal, Write};
use std::process::ExitCode;
use tonic::Code;
use tracing_subscriber::EnvFilter;

/// Searches for integers with x³ + y³ + z³ = k, on one machine or on a cluster.
///
/// Numbers are read exactly: 2500000, 2,500,000, 2.5e6, 25*10^5 or 2^53. Results go to standard output, and
/// logs to standard error (set RUST_LOG to change how many). The exit status is 0 when done, 2 for bad
/// usage or input, and 1 for any other failure.
#[derive(Parser)]
#[command(name = "cubes", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// The command line, with its examples.
fn cli() -> clap::Command {
    commands::examples::add_to(Cli::command())
}

/// A fault in what the user gave, which exits with status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct BadInput(String);

fn bad_input(cause: impl std::fmt::Display) -> anyhow::Error {
    BadInput(cause.to_string()).into()
}

fn main() -> ExitCode {
    static_libc::use_built_in_lookups();
    let command = Cli::from_arg_matches(&cli().get_matches()).unwrap_or_else(|error| error.exit()).command;
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| command.default_logs().into());
    let logs =
        tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_target(false);
    logs.with_ansi(std::io::stderr().is_terminal()).log_internal_errors(false).init();

    cubes_kernel::count_primes_on(cubes_worker::node::cpus());
    let Err(error) = run(command) else { return ExitCode::SUCCESS };
    // A reader such as `head` has all that it wants.
    if error.downcast_ref::<std::io::Error>().is_none_or(|error| error.kind() != ErrorKind::BrokenPipe) {
        // If standard error is full or closed, the exit status is all that can be said.
        _ = writeln!(std::io::stderr(), "error: {}", with_advice(describe(&error)));
    }
    ExitCode::from(if is_bad_input(&error) { 2 } else { 1 })
}

fn run(command: commands::Command) -> anyhow::Result<()> {
    signals::end_even_process_1()?;
    cubes_common::check_gmp()?;
    command.run()
}

/// The error and its causes, without those that an outer message already quotes.
fn describe(error: &anyhow::Error) -> String {
    let causes = error.chain().skip(1).map(ToString::to_string);
    causes.fold(
        error.to_string(),
        |text, cause| if text.contains(&cause) { text } else { format!("{text}: {cause}") },
    )
}

/// The system's words for a failed fork or thread, here or in a child, do not say what is short.
fn with_advice(text: String) -> String {
    match text.contains("Resource temporarily unavailable") {
        true => format!("{text}\nThis user is at a limit on processes and threads: see `ulimit -u`."),
        false => text,
    }
}

fn is_bad_input(error: &anyhow::Error) -> bool {
    match error.downcast_ref() {
        Some(LinkError::Refused(status)) => {
            matches!(status.code(), Code::InvalidArgument | Code::NotFound | Code::AlreadyExists)
        }
        _ => {
            error.is::<BadInput>()
                || error.is::<UnfitFile>()
                || error.is::<MapError>()
                || error.is::<UnfitBackup>()
        }
    }
}
