//! `ghostlin stress`.

use std::path::PathBuf;

use ghostlin::harness::{RealThreads, Workload};
use ghostlin::subjects;
use serde_json::json;

use super::output::{self, Output};
use super::{Outcome, progress};

#[derive(clap::Args)]
pub struct Args {
    /// A structure, or STRUCTURE:VARIANT
    structure: String,
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: u16,
    /// How many operations, over all threads. Each takes about 1 kB while it is checked
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..=50_000_000))]
    ops: u32,
    /// Seeds the choice of operations; the interleaving is the machine's
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Write the history here
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write a page that shows the history
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Outcome {
    let harness = subjects::harness(&args.structure)?;
    let out = Output::create(args.out.as_deref())?;
    let page = Output::create(args.html.as_deref())?;
    let spinner = progress::spinner("recording and checking");
    let workload = Workload::new(args.threads.into(), args.ops as usize, args.seed);
    let run = harness.stress(&workload, &RealThreads::rounds(1))?;
    spinner.finish_and_clear();

    if args.json {
        output::line(output::run_json(&run, json!({ "structure": args.structure })));
    } else if let Some(failure) = run.failure() {
        output::line(failure);
    } else {
        output::line(format_args!("{}: {}", run.verdict(), output::placements(&run)));
        run.annotation_fault()
            .inspect(|fault| output::line(format_args!("only the annotation is wrong: {fault}")));
    }
    if let Some((out, example)) = out.zip(run.example()) {
        out.write(|file| example.history().write(file))?;
    }
    output::write_page(page, &run)?;
    Ok(run.verdict().into())
}
