//! `cargo ghostlin ARGS` runs `ghostlin ARGS`, which is installed beside it.

use std::env;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let mut args = env::args_os().skip(1).peekable();
    // Cargo passes the name of the subcommand first.
    args.next_if(|name| name == "ghostlin");
    let name = format!("ghostlin{}", env::consts::EXE_SUFFIX);
    let status = env::current_exe()
        .and_then(|this| Command::new(this.with_file_name(&name)).args(args).status());
    match status {
        Ok(status) => ExitCode::from(status.code().map_or(2, |code| code as u8)),
        Err(error) => {
            eprintln!("error: cannot run `{name}`, which belongs beside this program: {error}");
            ExitCode::from(2)
        }
    }
}
