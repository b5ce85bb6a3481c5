//! `ghostlin explore`.

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use ghostlin::harness::{self, Scenario};
use ghostlin::{Explorer, Replay, Value, subjects};
use serde_json::json;

use super::options::{EngineName, ReductionName, seconds};
use super::{Outcome, output, progress};

#[derive(clap::Args)]
#[command(after_help = "\
An outcome has the result of each call that was made: thread by thread, and then those of the set-up
and the final part. null is nothing, or empty. A call whose precondition fails, such as `unlock`
without the lock, is skipped and counted, and a thread that ends with a lock held unlocks it.
Maintenance, such as `rotate_left` or `compact`, has no result.")]
pub struct Args {
    /// A structure such as ms-queue, or one configuration of it such as mpmc-queue:capacity-1
    structure: String,
    /// Such as 'push 1; pop | pop', or with a set-up and a final part, 'push 1 { pop | pop } pop'
    scenario: String,
    #[arg(long, value_enum, default_value = "views")]
    engine: EngineName,
    /// Cover only executions with at most N preemptions
    #[arg(long, value_name = "N", group = "strategy")]
    preemptions: Option<u32>,
    /// Make RUNS random executions instead of a search
    #[arg(long, value_name = "RUNS", group = "strategy")]
    random: Option<NonZero<u64>>,
    /// With --random: delay up to D reads by PCT, which finds a fault of that depth with a known chance
    #[arg(long, value_name = "D", requires = "random")]
    depth: Option<u32>,
    /// Explore N repeated rounds of a loop whose state does not repeat [default: 2]
    #[arg(long, value_name = "N")]
    unroll: Option<u32>,
    /// Then run it on for N rounds, to see whether it ends by itself [default: 1024]
    #[arg(long, value_name = "N")]
    spin_limit: Option<u32>,
    /// Cover only executions with at most N retries of a CAS in loops without a mark
    #[arg(long, value_name = "N")]
    retries: Option<u32>,
    /// Give up, with the verdict unknown, at an execution of more than N atomic steps [default: 3000]
    #[arg(long, value_name = "N")]
    max_steps: Option<usize>,
    /// Let accesses pass an earlier relaxed load, as on ARM; also GHOSTLIN_LOAD_BUFFERING=1
    #[arg(long, conflicts_with_all = ["random", "progress"])]
    load_buffering: bool,
    /// Switch a reduction off; may be given more than once
    #[arg(long, value_enum, value_name = "REDUCTION")]
    without: Vec<ReductionName>,
    /// Seeds --random
    #[arg(long, value_name = "N", default_value_t = 0, requires = "random")]
    seed: u64,
    /// Make the one execution that a report names
    #[arg(long, value_name = "TOKEN", group = "strategy")]
    replay: Option<Replay>,
    /// Allocate retired nodes again as soon as possible
    #[arg(long)]
    reuse_nodes: bool,
    /// Suspend each thread at each step, see whether the others finish, and count the steps of calls
    #[arg(long, conflicts_with = "replay")]
    progress: bool,
    /// Give up, with the verdict unknown, after N executions
    #[arg(long, value_name = "N")]
    max_executions: Option<u64>,
    /// Give up, with the verdict unknown, after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// How many cores to use [default: all]
    #[arg(long, value_name = "N")]
    workers: Option<NonZero<usize>>,
    /// Write a page that shows the history that failed, or else the first
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Applies an option that may be absent.
fn maybe<T>(
    explorer: Explorer,
    option: Option<T>,
    set: impl FnOnce(Explorer, T) -> Explorer,
) -> Explorer {
    match option {
        Some(value) => set(explorer, value),
        None => explorer,
    }
}

impl Args {
    fn explorer(&self) -> Result<Explorer, &'static str> {
        let needs_views = self.random.is_some()
            || self.replay.is_some()
            || self.reuse_nodes
            || self.progress
            || self.load_buffering;
        if needs_views && matches!(self.engine, EngineName::Loom) {
            return Err(
                "--random, --replay, --reuse-nodes, --progress and --load-buffering need --engine views",
            );
        }
        let mut explorer = Explorer::new().engine(self.engine.into());
        explorer = maybe(explorer, self.preemptions, Explorer::preemptions);
        explorer = maybe(explorer, self.random, |explorer, runs| match self.depth {
            Some(depth) => explorer.pct(self.seed, runs.get(), depth),
            None => explorer.random(self.seed, runs.get()),
        });
        explorer =
            self.without.iter().fold(explorer, |explorer, &name| explorer.without(name.into()));
        explorer = maybe(explorer, self.load_buffering.then_some(true), Explorer::load_buffering);
        explorer = maybe(explorer, self.unroll, Explorer::unroll);
        explorer = maybe(explorer, self.spin_limit, Explorer::spin_limit);
        explorer = maybe(explorer, self.retries, Explorer::retries);
        explorer = maybe(explorer, self.max_steps, Explorer::max_steps);
        explorer = maybe(explorer, self.replay.clone(), Explorer::replay);
        explorer = maybe(explorer, self.max_executions, Explorer::max_executions);
        explorer = maybe(explorer, self.timeout, Explorer::timeout);
        explorer = maybe(explorer, self.workers, Explorer::workers);
        Ok(if self.reuse_nodes { explorer.reuse_nodes() } else { explorer })
    }
}

fn labelled(outcome: &harness::Outcome) -> Vec<serde_json::Value> {
    let answer = |answer: &harness::Answer| {
        let (thread, call, waits) =
            (answer.thread, answer.call.to_string(), answer.result.is_none());
        json!({ "thread": thread, "call": call, "result": answer.result, "waits": waits })
    };
    outcome.answers().iter().map(answer).collect()
}

/// Each outcome's results, and beside them its calls.
fn print_outcomes(run: &harness::Run) {
    let results = |outcome: &harness::Outcome| {
        outcome.results().map_or("waits".to_owned(), |results| Value::List(results).to_string())
    };
    let lines: Vec<_> = run.labelled_outcomes().iter().map(|it| (results(it), it)).collect();
    let width = lines.iter().map(|(results, _)| results.len()).max().unwrap_or(0);
    output::line(format_args!("{} outcomes:", lines.len()));
    for (results, outcome) in lines {
        output::line(format_args!("  {results:width$}  {outcome}"));
    }
}

pub fn run(args: &Args) -> Outcome {
    let harness = subjects::harness(&args.structure)?;
    let in_scenario = |error| format!("in the scenario: {error}");
    let scenario: Scenario = args.scenario.parse().map_err(in_scenario)?;
    let page = output::Output::create(args.html.as_deref())?;
    let spinner = progress::spinner("exploring");
    let shown = spinner.clone();
    let estimate = Arc::new(AtomicU64::new(0));
    let latest = Arc::clone(&estimate);
    let explorer = args.explorer()?.on_estimate(move |all| latest.store(all, Relaxed)).on_progress(
        move |count| {
            let all = estimate.load(Relaxed);
            let of = if all > count { format!(" of roughly {all}") } else { String::new() };
            shown.set_message(format!("{count} executions{of}"));
        },
    );
    let run = if args.progress {
        harness.check_progress(&scenario, &explorer)
    } else {
        harness.run(&scenario, &explorer)
    };
    spinner.finish_and_clear();
    let run = run.map_err(in_scenario)?;

    if args.json {
        output::line(output::run_json(
            &run,
            json!({
                "structure": args.structure,
                "outcomes": run.outcomes(),
                "most_steps": args.progress.then(|| run.most_steps()),
                "labelled_outcomes": run.labelled_outcomes().iter().map(labelled).collect::<Vec<_>>(),
            }),
        ));
    } else {
        output::line(output::report(&run, &args.structure));
        if run.failure().is_none() && !args.progress {
            output::line(output::placements(&run));
            print_outcomes(&run);
        } else if run.failure().is_none() {
            let steps = run.most_steps().iter().map(|(name, steps)| format!("{name} {steps}"));
            let steps = steps.collect::<Vec<_>>().join(", ");
            output::line(format_args!("most steps in one call: {steps}"));
        }
    }
    output::write_page(page, &run)?;
    Ok(run.verdict().into())
}
