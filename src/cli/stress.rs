//! `ghostlin stress`.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ghostlin::harness::{Run, Workload};
use ghostlin::{Progress, Streaming, subjects};
use serde_json::json;

use super::options::seconds;
use super::output::{self, Output};
use super::{Outcome, progress};

const USUAL_OPS: u64 = 100_000;
/// The longest run whose whole history is kept for a file.
const MOST_KEPT: u64 = 50_000_000;
/// How often progress is logged where there is no terminal.
const LOG_EVERY: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Args {
    /// A structure, or STRUCTURE:VARIANT
    structure: String,
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: u16,
    /// How many operations, over all threads [default: 100000, or no limit with --duration]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    ops: Option<u64>,
    /// Stop after this long. An interrupt stops the run too, and what it has done is checked
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    duration: Option<Duration>,
    /// Seeds the choice of operations and the delays; the interleaving is the machine's
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Delay threads at atomic accesses, so that more operations overlap
    #[arg(long)]
    delays: bool,
    /// The verdict is unknown if a window cannot be closed within this much
    #[arg(long, value_name = "MIB", default_value_t = 192, value_parser = clap::value_parser!(u32).range(1..))]
    memory: u32,
    /// Write a violation's window here. If there is none, write the whole history of a run that has
    /// no --duration and at most 50 million operations, which then takes about 1 kB for each
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write a page that shows the same
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// The first interrupt ends the run, and the second the process.
fn catch_interrupts() {
    let handler = || {
        if INTERRUPTED.swap(true, Relaxed) {
            std::process::exit(130);
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        eprintln!("an interrupt will end the run without a report: {error}");
    }
}

fn overlap(progress: &Progress) -> String {
    format!("{:.1} % overlapped another", 100.0 * progress.overlap())
}

pub fn run(args: &Args) -> Outcome {
    let harness = subjects::harness(&args.structure)?;
    let out = Output::create(args.out.as_deref())?;
    let page = Output::create(args.html.as_deref())?;
    let ops = args.ops.unwrap_or(if args.duration.is_some() { u64::MAX } else { USUAL_OPS });
    let mut streaming = Streaming::new().memory((args.memory as usize).saturating_mul(1 << 20));
    if args.delays {
        streaming = streaming.delays(args.seed);
    }
    if (out.is_some() || page.is_some()) && args.duration.is_none() && ops <= MOST_KEPT {
        streaming = streaming.keep_history();
    }

    catch_interrupts();
    let (spinner, start) = (progress::spinner("recording and checking"), Instant::now());
    let every =
        if std::io::stderr().is_terminal() { Duration::from_millis(200) } else { LOG_EVERY };
    let mut due = every;
    let watch = |progress: &Progress| {
        let elapsed = start.elapsed();
        if elapsed >= due {
            due = elapsed + every;
            let (verified, rate) =
                (progress.verified, progress.verified as f64 / elapsed.as_secs_f64());
            let message = format!(
                "{verified} operations verified, {rate:.0} a second; {}",
                overlap(progress)
            );
            if spinner.is_hidden() { eprintln!("{message}") } else { spinner.set_message(message) }
        }
        match INTERRUPTED.load(Relaxed) || args.duration.is_some_and(|most| elapsed >= most) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    };
    let workload =
        Workload::new(args.threads.into(), ops.try_into().unwrap_or(usize::MAX), args.seed);
    let run = harness.soak(&workload, &streaming, watch)?;
    spinner.finish_and_clear();

    report(args, &run, start.elapsed());
    match run.example() {
        Some(example) => {
            out.map(|out| out.write(|file| example.history().write(file))).transpose()?;
            output::write_page(page, &run)?;
        }
        None => [&args.out, &args.html].into_iter().flatten().for_each(|path| {
            eprintln!(
                "{} was not written: no violation has a window, and no history was kept",
                path.display()
            );
        }),
    }
    Ok(run.verdict().into())
}

fn report(args: &Args, run: &Run, elapsed: Duration) {
    let (progress, interrupted) = (run.progress().unwrap_or_default(), INTERRUPTED.load(Relaxed));
    if args.json {
        let more = json!({
            "structure": args.structure,
            "overlapped": progress.overlapped,
            "overlap": progress.overlap(),
            "seconds": elapsed.as_secs_f64(),
            "peak_window_bytes": progress.peak_memory,
            "interrupted": interrupted,
            "reason": run.why_unknown(),
        });
        return output::line(output::run_json(run, more));
    }
    if let Some(failure) = run.failure() {
        return output::line(failure);
    }
    output::line(format_args!(
        "{}: {}; {}",
        run.verdict(),
        output::placements(run),
        overlap(&progress)
    ));
    run.why_unknown().inspect(|reason| output::line(reason));
    run.annotation_fault()
        .inspect(|fault| output::line(format_args!("only the annotation is wrong: {fault}")));
    if interrupted {
        output::line(format_args!("interrupted after {elapsed:.1?}"));
    }
}
