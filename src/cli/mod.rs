//! The command line: results on standard output, progress and errors on standard error.

mod audit;
mod check;
mod completions;
mod explore;
mod litmus;
mod options;
mod output;
mod progress;
mod shard;
mod site_name;
mod stress;
mod test;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use ghostlin::Verdict;

/// Concurrent collections that check their own histories.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 all passed, 1 a violation, 2 bad usage or input, 3 unknown."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Explore the ordinary tests of the package in this folder
    Test(Box<test::Args>),
    /// Explore each structure's built-in scenarios, then check a run on real threads
    Verify(verify::Args),
    /// Explore one scenario
    Explore(Box<explore::Args>),
    /// Record and check a run on real threads
    Stress(stress::Args),
    /// Check history files
    Check(check::Args),
    /// List the outcomes of litmus programs
    Litmus(litmus::Args),
    /// Weaken each ordering in turn, to see which are needed
    Audit(audit::Args),
    /// Print a script of completions for a shell
    Completions(completions::Args),
}

/// How a command ended. With several results, the greatest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Passed,
    Unknown,
    Violation,
    BadInput,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Linearizable => Self::Passed,
            Verdict::Violation => Self::Violation,
            _ => Self::Unknown,
        }
    }
}

/// A command's status, or what is wrong with its input.
type Outcome = Result<Status, Box<dyn std::error::Error>>;

pub fn main() -> ExitCode {
    if let Some(status) = test::wrap_compiler() {
        return status;
    }
    let outcome = match Cli::parse().command {
        _ if let Err(error) = ghostlin_engine::Settings::load_buffering_variable() => {
            Err(error.into())
        }
        Command::Test(args) => test::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Explore(args) => explore::run(&args),
        Command::Stress(args) => stress::run(&args),
        Command::Check(args) => Ok(check::run(args)),
        Command::Litmus(args) => litmus::run(&args),
        Command::Audit(args) => audit::run(&args),
        Command::Completions(args) => Ok(completions::run(&args)),
    };
    let outcome = outcome.and_then(|status| Ok(output::check_printed().map(|()| status)?));
    let status = outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        Status::BadInput
    });
    ExitCode::from(match status {
        Status::Passed => 0,
        Status::Violation => 1,
        Status::BadInput => 2,
        Status::Unknown => 3,
    })
}
