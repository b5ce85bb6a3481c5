//! From a history to a report: the rules, then a monitor, then the search.

use crate::certify::{certify, complete};
use crate::error::Place;
use crate::explain::{Refutation, explain};
use crate::models::model_for;
use crate::monitor::{Judgement, Reading, monitor};
use crate::problem::{Parsed, Placed, Problem};
use crate::report::Finding;
use crate::search::{Budget, Outcome, search, search_parts, split};
use crate::{Error, History, Method, Model, Options, Placements, Report, rules};

/// A history with views that is no longer than this is searched whole.
const SHORT: usize = 64;

/// Checks `history` against the built-in model that it names.
///
/// # Errors
///
/// If there is no such model, or as for [`check_with`].
pub fn check(history: &History, options: &Options) -> Result<Report, Error> {
    let model = model_for(history)?;
    history.validate_sync_views()?;
    solve(Problem::new(history, &*model.parse_all(history)?), options)
}

/// Checks `history` against `model`.
///
/// # Errors
///
/// If the model does not know one of the operations, or the views form a cycle or count operations
/// that are not there.
pub fn check_with<M: Model>(
    history: &History,
    model: &M,
    options: &Options,
) -> Result<Report, Error> {
    history.validate_sync_views()?;
    solve(Problem::new(history, &Parsed::new(history, model)?), options)
}

fn solve(problem: Problem<'_>, options: &Options) -> Result<Report, Error> {
    let history = problem.history;
    let mut stuck = None;
    if rules::apply_to(problem) {
        match rules::sweep(problem).map(|order| certify(problem, &order, Method::Rules)) {
            Ok(Ok(report)) => return Ok(report),
            Ok(Err(_)) => {}
            Err(at) => stuck = Some(at),
        }
    }

    // A verified order shows that the views are sound, so only this path has to ask.
    history.validate_views()?;
    let mut report = decide(problem, options)?;
    report.placements.searches = 1;
    if let (Some(stuck), Some(_)) = (stuck, report.omo()) {
        let op = stuck.op as usize;
        report.annotation_fault = Some(format!(
            "the commit hints give no order: after {} of {} operations they leave no place for {} of thread {}",
            stuck.order.len(),
            history.len(),
            history.describe(op),
            history.thread_of(op),
        ));
    }
    Ok(report)
}

/// Decides without the hints.
fn decide(problem: Problem<'_>, options: &Options) -> Result<Report, Error> {
    let history = problem.history;
    let budget = Budget::new(options);
    let everything: Vec<u32> = (0..history.len() as u32).collect();
    let report = |finding, method| Ok(Report::new(finding, method, Placements::default()));
    let violation = |members: &[u32], refutation, method| {
        let fault =
            options.explain.then(|| Box::new(explain(problem, members, refutation, &budget)));
        report(Finding::Violation(fault), method)
    };

    let placed =
        |order: Vec<u32>| order.into_iter().map(|op| Placed { op, choice: 0 }).collect::<Vec<_>>();
    match monitor(problem, &everything, Reading::default()) {
        Judgement::Refuted(suspects) => {
            return violation(&everything, Refutation::Monitor(suspects), Method::Monitor);
        }
        Judgement::Order(order) => {
            let with_ties_ordered = || match monitor(
                problem,
                &everything,
                Reading { order_ties: true, cutoff: None },
            ) {
                Judgement::Order(order) => complete(problem, &placed(order), Method::Monitor),
                _ => None,
            };
            if let Some(report) =
                complete(problem, &placed(order), Method::Monitor).or_else(with_ties_ordered)
            {
                return Ok(report);
            }
        }
        Judgement::Undecided => {}
    }

    if let Some(parts) =
        (!history.has_views() || history.len() > SHORT).then(|| split(problem)).flatten()
    {
        match search_parts(problem, &parts, &budget, options.threads) {
            Ok((Outcome::Refuted(dead_end), part)) => {
                return violation(&parts[part], Refutation::Search(dead_end), Method::Search);
            }
            Ok((Outcome::Order(order), _)) => {
                if let Some(report) = complete(problem, &order, Method::Search) {
                    return Ok(report);
                }
            }
            Err(exhausted) => return report(Finding::Unknown(exhausted), Method::Search),
        }
    }

    match search(problem, &everything, &budget) {
        Ok(Outcome::Refuted(dead_end)) => violation(&everything, Refutation::Search(dead_end), Method::Search),
        Ok(Outcome::Order(order)) => certify(problem, &order, Method::Search).map_err(|rejection| {
            let cause = format!(
                "the verifier refused the order that the search found ({rejection}): \
                 the model's step is not a function of its inputs, or an operation that it calls read-only writes"
            );
            Error::new(Place::Whole, cause)
        }),
        Err(exhausted) => report(Finding::Unknown(exhausted), Method::Search),
    }
}
