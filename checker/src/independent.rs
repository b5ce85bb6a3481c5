//! Checking the keys of an independent history, in parallel.
//!
//! Linearizability is local (Herlihy and Wing, 1990): in real time, a history has an order if each
//! of its objects has. So each key is a history of its own, with its own verified order or fault.

use crate::decide::{Decision, decide};
use crate::erased::AnyModel;
use crate::omo::Seat;
use crate::problem::Problem;
use crate::report::{Finding, Keys, ShownKey};
use crate::search::{Budget, Schedule, Work, interleave};
use crate::{Error, Fault, History, Method, Omo, Options, Placements, Report, Value, Verdict};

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
    let decide_key = |part: usize, budget: &Budget| {
        let decision = history.of_one_key(&parts[part].1).and_then(|history| {
            decide(Problem::new(&history, &*model.parse_all(&history)?), budget, Some(1))
        });
        decision.as_ref().ok().and_then(Decision::exhausted).map_or(Ok(decision), Err)
    };
    let schedule = Schedule {
        sizes: parts.iter().map(|(_, ops)| ops.len()).collect(),
        work: Work::OnAnyThread(&decide_key),
        fails: |decision| !decision.as_ref().is_ok_and(|it| it.verdict() == Verdict::Linearizable),
        stops_at_a_failure: false,
    };
    let results = schedule.run(budget, threads).into_iter();
    results
        .map(|result| result.unwrap_or_else(|exhausted| Ok(Decision::unknown(exhausted))))
        .collect()
}

/// Turns the fault of one key, whose operations are `ops`, into one of the whole history.
fn renumber(fault: &mut Fault, ops: &[u32]) {
    let Fault { operations, prefix, culprit, .. } = fault;
    operations.iter_mut().chain(prefix).chain([culprit]).for_each(|op| *op = ops[*op] as usize);
}

/// One order of the whole history, whose generations are those of all keys.
fn merge<'a>(history: &History, orders: impl Iterator<Item = (&'a Part<'a>, &'a Omo)>) -> Omo {
    let steps = |((_, ops), omo): (&'a Part<'a>, &'a Omo)| {
        let mut generation = 0;
        omo.order.iter().filter_map(move |&op| {
            let (op, seat) = (ops[op] as usize, omo.seats[op]?);
            let writes = std::mem::replace(&mut generation, seat.generation) != seat.generation;
            Some((history.rows()[op].call, (op, seat, writes)))
        })
    };
    let mut omo =
        Omo { order: Vec::with_capacity(history.len()), seats: vec![None; history.len()] };
    let mut generation = 0;
    for (op, seat, writes) in interleave(orders.map(steps)) {
        generation += u32::from(writes);
        omo.order.push(op);
        omo.seats[op] = Some(Seat { generation, ..seat });
    }
    omo
}
