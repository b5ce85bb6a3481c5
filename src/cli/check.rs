//! `ghostlin check`.

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> super::Status {
    eprintln!("error: this build reads no history files");
    super::Status::BadInput
}
