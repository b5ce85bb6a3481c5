//! Checking the keys of an independent history, in parallel.
//!
//! Linearizability is local (Herlihy and Wing, 1990): in real time, a history has an order if each
//! of its objects has. So each key is a history of its own, with its own verified order or fault.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::decide::{Decision, decide};
use crate::omo::Seat;
use crate::problem::{AnyModel, Problem};
use crate::report::{Finding, Keys, ShownKey};
use crate::search::{Budget, Exhausted};
use crate::{Error, Fault, History, Method, Omo, Options, Placements, Report, Value, Verdict};

/// The slices of work that a key gets in each round for every few hundred operations, so that a hard
/// key cannot hide an easy violation. The last round is only for a history that has shown none.
const RATIONS: [u64; 5] = [1, 1 << 4, 1 << 8, 1 << 12, u64::MAX];
/// Below this many operations, threads start only for keys that turn out to be hard.
const WORTH_THREADS: usize = 4_000;
/// How many keys a report explains and a page shows.
const MOST_SHOWN: usize = 8;

type Part<'a> = (&'a Value, Vec<u32>);

pub(crate) fn check(
    history: &History,
    model: &dyn AnyModel,
    options: &Options,
    budget: &Budget,
) -> Result<Report, Error> {
    let parts = history.operations_by_key()?;
    let decisions = decide_all(history, model, &parts, budget, options.threads)?;
    let keys_that_are = |verdict| -> Vec<usize> {
        (0..parts.len()).filter(|&part| decisions[part].verdict() == verdict).collect()
    };
    let (failing, undecided) = (keys_that_are(Verdict::Violation), keys_that_are(Verdict::Unknown));
    let worst = [&failing, &undecided].into_iter().find(|worst| !worst.is_empty());
    let to_show = worst.cloned().unwrap_or_else(|| (0..parts.len()).collect());

    let mut shown = Vec::new();
    for &part in to_show.iter().take(MOST_SHOWN) {
        let (key, ops) = &parts[part];
        let report = match decisions[part].clone() {
            Decision::Reported(report) => report,
            refuted => {
                let history = history.of_one_key(ops)?;
                refuted.into_report(
                    Problem::new(&history, &*model.parse_all(&history)?),
                    budget,
                    options,
                )
            }
        };
        shown.push(ShownKey { key: (*key).clone(), ops: ops.clone(), report });
    }

    let (finding, method) = match shown.first().filter(|_| worst.is_some()) {
        Some(ShownKey { report, ops, .. }) => {
            let mut finding = report.finding.clone();
            if let Finding::Violation(Some(fault)) = &mut finding {
                renumber(fault, ops);
            }
            (finding, report.method())
        }
        None => {
            let reports: Vec<&Report> = decisions.iter().filter_map(Decision::report).collect();
            let searched = reports.iter().any(|report| report.method() == Method::Search);
            let omo =
                merge(history, parts.iter().zip(reports.iter().filter_map(|report| report.omo())));
            (Finding::Linearizable(omo), if searched { Method::Search } else { Method::Monitor })
        }
    };
    let names = |list: Vec<usize>| list.into_iter().map(|part| parts[part].0.clone()).collect();
    let mut report =
        Report::new(finding, method, Placements { searches: 1, ..Placements::default() });
    report.keys = Some(Box::new(Keys::new(parts.len(), names(failing), names(undecided), shown)));
    Ok(report)
}

fn decide_all(
    history: &History,
    model: &dyn AnyModel,
    parts: &[Part<'_>],
    budget: &Budget,
    threads: Option<usize>,
) -> Result<Vec<Decision>, Error> {
    let mut decisions = vec![Decision::unknown(Exhausted::Ration); parts.len()];
    let mut open: Vec<usize> = (0..parts.len()).collect();
    for ration in RATIONS {
        let is_settled = decisions.iter().any(|decision| decision.verdict() == Verdict::Violation);
        if open.is_empty() || (is_settled && ration == u64::MAX) {
            break;
        }
        let decide_one = |part: usize| {
            let history = history.of_one_key(&parts[part].1)?;
            let ration = ration.saturating_mul(1 + history.len() as u64 / 256);
            decide(
                Problem::new(&history, &*model.parse_all(&history)?),
                &budget.ration(ration),
                Some(1),
            )
        };
        let is_quick = ration == RATIONS[0] && history.len() < WORTH_THREADS;
        for (part, decision) in
            in_parallel(&open, if is_quick { Some(1) } else { threads }, decide_one)
        {
            decisions[part] = decision?;
        }
        // Memory that another key held is free again in the next round.
        let had_company = open.len() > 1;
        open.retain(|&part| match decisions[part].exhausted() {
            Some(Exhausted::Ration) => true,
            Some(Exhausted::Memory) => had_company,
            Some(Exhausted::Time) | None => false,
        });
    }
    Ok(decisions)
}

/// Each of `jobs` with what `work` makes of it, ascending.
fn in_parallel<T: Send>(
    jobs: &[usize],
    threads: Option<usize>,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<(usize, T)> {
    let next = AtomicUsize::new(0);
    let share = || -> Vec<_> {
        std::iter::from_fn(|| jobs.get(next.fetch_add(1, Relaxed)))
            .map(|&job| (job, work(job)))
            .collect()
    };
    let mut results = crate::threads::run_on(threads, jobs.len(), share)
        .into_iter()
        .flatten()
        .collect::<Vec<_>>();
    results.sort_unstable_by_key(|(job, _)| *job);
    results
}

/// Turns the fault of one key, whose operations are `ops`, into one of the whole history.
fn renumber(fault: &mut Fault, ops: &[u32]) {
    let Fault { operations, prefix, culprit, .. } = fault;
    operations.iter_mut().chain(prefix).chain([culprit]).for_each(|op| *op = ops[*op] as usize);
}

/// Lets each operation take effect at the latest call so far in the order of its own key.
fn merge<'a>(history: &History, orders: impl Iterator<Item = (&'a Part<'a>, &'a Omo)>) -> Omo {
    let mut timed = Vec::with_capacity(history.len());
    for ((_, ops), omo) in orders {
        let (mut time, mut generation) = (0, 0);
        for (op, seat) in
            omo.order.iter().filter_map(|&op| Some((ops[op] as usize, omo.seats[op]?)))
        {
            time = history.rows()[op].call.max(time);
            let writes = std::mem::replace(&mut generation, seat.generation) != seat.generation;
            timed.push((time, op, seat, writes));
        }
    }
    timed.sort_by_key(|&(time, ..)| time);
    let mut omo = Omo { order: Vec::with_capacity(timed.len()), seats: vec![None; history.len()] };
    let mut generation = 0;
    for (_, op, seat, writes) in timed {
        generation += u32::from(writes);
        omo.order.push(op);
        omo.seats[op] = Some(Seat { generation, ..seat });
    }
    omo
}
