//! How soon a run on real threads finds each racy specimen's fault, with delays and without.
//!
//!     cargo run -p loom-tests --example delays

use std::ops::ControlFlow::{Break, Continue};

use ghostlin::harness::{Harness, Workload};
use ghostlin::{Progress, Streaming, Verdict};
use loom_tests::Build::Faulty;
use loom_tests::specimens::list::{Flaw, as_map, as_set};
use loom_tests::specimens::mpmc_queue::hasty_ring::{falsely_empty, falsely_full};
use loom_tests::specimens::snapshot::{scan_without_forwarding, two_writers_on_one_slot};

const THREADS: usize = 3;
const SEEDS: u64 = 7;
const MOST: u64 = 1_000_000;

/// How many operations came before the fault, and whether the verdict was a violation.
fn until_found(harness: &Harness, streaming: &Streaming, seed: u64) -> (u64, bool) {
    let watch =
        |progress: &Progress| if progress.recorded < MOST { Continue(()) } else { Break(()) };
    let run = harness.soak(&Workload::new(THREADS, usize::MAX, seed), streaming, watch).unwrap();
    let fault = run.failure().and_then(|failure| failure.object()?.report().fault());
    let operations = match fault {
        Some(fault) => run.progress().unwrap().verified + fault.culprit() as u64,
        None if run.verdict() == Verdict::Linearizable => MOST,
        None => run.events(),
    };
    (operations, run.verdict() == Verdict::Violation)
}

fn main() {
    let specimens = [
        ("ring, falsely full", falsely_full(Faulty)),
        ("ring, falsely empty", falsely_empty(Faulty)),
        ("list, the loser of a removal succeeds", as_set(Flaw::LoserSucceeds)),
        ("list, unlinking without a mark", as_set(Flaw::UnlinkWithoutMark)),
        ("map, replacing removes first", as_map(Flaw::ReplaceRemovesFirst)),
        ("snapshot without forwarding", scan_without_forwarding(Faulty)),
        ("snapshot, two writers on a slot", two_writers_on_one_slot(Faulty)),
    ];
    println!(
        "The median of the operations until the fault, at most {MOST}, and the violations in {SEEDS} runs.\n"
    );
    println!("| specimen | without delays | with delays |\n|---|---|---|");
    for (name, harness) in specimens {
        let [without, with] = [false, true].map(|delays| {
            let streaming =
                |seed| if delays { Streaming::new().delays(seed) } else { Streaming::new() };
            let mut runs: Vec<_> =
                (0..SEEDS).map(|seed| until_found(&harness, &streaming(seed), seed)).collect();
            runs.sort_unstable();
            format!(
                "{} ({})",
                runs[runs.len() / 2].0,
                runs.iter().filter(|(_, found)| *found).count()
            )
        });
        println!("| {name} | {without} | {with} |");
    }
}
