//! From a history to a report: the rules, then a monitor, then the search.

use crate::certify::certify;
use crate::decide::decide;
use crate::erased::{AnyModel, Parsed};
use crate::models::{model_for, model_from};
use crate::problem::Problem;
use crate::report::Finding;
use crate::search::Budget;
use crate::{
    Error, History, Method, Model, Options, Placements, Report, Value, Verdict, independent,
    initial_value, rules,
};

/// Checks `history` against the built-in model that it names.
///
/// # Errors
///
/// If there is no such model, or as for [`check_with`].
pub fn check(history: &History, options: &Options) -> Result<Report, Error> {
    let (model, budget) = (model_for(history)?, Budget::new(options));
    // To name every key of a store that fails costs many times what the first does.
    let by_key = history.is_independent() || (options.explain && history.is_a_store_in_real_time());
    let mut report = check_any(history, &*model, by_key, options, &budget)?;
    if report.verdict() == Verdict::Violation {
        let check_from = |start: &Value, budget: &Budget| {
            check_any(history, &*model_from(history, start).ok()?, by_key, options, budget).ok()
        };
        report = initial_value::reconsider(history, report, &budget, check_from);
        report.warning = history.jepsen.as_ref().and_then(|_| what_jepsen_asks(history.model()));
    }
    Ok(report)
}

/// Checks `history` against `model`. If it has independent keys, `model` is that of one key.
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
    check_any(
        history,
        &Parsed::new(model),
        history.is_independent(),
        options,
        &Budget::new(options),
    )
}

/// For the workloads in which a violation may be in a run that Jepsen has passed.
fn what_jepsen_asks(model: &str) -> Option<&'static str> {
    match model {
        "counter" => Some(
            "Jepsen's own counter checker asks less than linearizability: only that each read lies within bounds",
        ),
        "set" => Some(
            "Jepsen's own set checkers ask less than linearizability: by default, only that no element is lost or made up",
        ),
        "queue" => Some(
            "Jepsen's own queue checkers ask less than linearizability: elements may leave in any order",
        ),
        _ => None,
    }
}

fn check_any(
    history: &History,
    model: &dyn AnyModel,
    by_key: bool,
    options: &Options,
    budget: &Budget,
) -> Result<Report, Error> {
    history.validate_sync_views()?;
    let mut report = if by_key {
        independent::check(history, model, options, budget)?
    } else {
        solve(Problem::new(history, &*model.parse_all(history)?), options, budget)?
    };
    if history.is_from_a_file() && history.rows().iter().all(|row| !row.returned) {
        report = Report::new(Finding::NothingCompleted, report.method(), Placements::default());
    }
    if history.is_empty() && history.jepsen.as_ref().is_some_and(|run| run.failed > 0) {
        report.warning = Some("every operation failed, so there was nothing to check");
    }
    Ok(report)
}

pub(crate) fn solve(
    problem: Problem<'_>,
    options: &Options,
    budget: &Budget,
) -> Result<Report, Error> {
    let history = problem.history;
    let mut stuck = None;
    if rules::apply_to(problem) {
        match rules::order(problem).map(|order| certify(problem, &order, Method::Rules)) {
            Ok(Ok(report)) => return Ok(report),
            Ok(Err(_)) => {}
            Err(at) => stuck = Some(at),
        }
    }

    // A verified order shows that the views are sound, so only this path has to ask.
    history.validate_views()?;
    let mut report =
        decide(problem, budget, options.threads)?.into_report(problem, budget, options);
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
