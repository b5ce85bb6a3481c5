//! `ghostlin completions`.

use clap::builder::PossibleValuesParser;
use clap::{Arg, Command, CommandFactory};
use clap_complete::Shell;
use ghostlin::subjects;

use super::{Cli, Status, output};

#[derive(clap::Args)]
#[command(after_help = "For example, in ~/.bashrc:  source <(ghostlin completions bash)")]
pub struct Args {
    /// The shell that will read the script
    shell: Shell,
}

/// The parser accepts any name, so as to give its own error. Only the script lists the structures.
fn with_structures(command: Command) -> Command {
    let names: Vec<_> = subjects::all().iter().map(|subject| subject.name).collect();
    let list = |arg: Arg| match arg.get_id().as_str() {
        "structure" | "structures" => arg.value_parser(PossibleValuesParser::new(&names)),
        _ => arg,
    };
    command.mut_subcommands(|subcommand| subcommand.mut_args(list))
}

pub fn run(args: &Args) -> Status {
    let mut script = Vec::new();
    let mut command = with_structures(Cli::command());
    clap_complete::generate(args.shell, &mut command, "ghostlin", &mut script);
    output::line(String::from_utf8_lossy(&script).trim_end());
    Status::Passed
}
