//! From a history to a report: the rules, then a monitor, then the search.

use crate::certify::certify;
use crate::decide::decide;
use crate::models::model_for;
use crate::problem::{AnyModel, Problem};
use crate::report::Finding;
use crate::search::Budget;
use crate::{Error, History, Method, Model, Options, Placements, Report, independent, rules};

/// Checks `history` against the built-in model that it names.
///
/// # Errors
///
/// If there is no such model, or as for [`check_with`].
pub fn check(history: &History, options: &Options) -> Result<Report, Error> {
    check_any(history, &*model_for(history)?, options)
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
    check_any(history, model, options)
}

fn check_any(history: &History, model: &dyn AnyModel, options: &Options) -> Result<Report, Error> {
    history.validate_sync_views()?;
    let mut report = if history.is_independent() {
        independent::check(history, model, options)?
    } else {
        solve(Problem::new(history, &*model.parse_all(history)?), options)?
    };
    if history.is_from_a_file() && history.rows().iter().all(|row| !row.returned) {
        report = Report::new(Finding::NothingCompleted, report.method(), Placements::default());
    }
    if history.is_empty() && history.failed > 0 {
        report.warning = Some("every operation failed, so there was nothing to check");
    }
    Ok(report)
}

pub(crate) fn solve(problem: Problem<'_>, options: &Options) -> Result<Report, Error> {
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
    let budget = Budget::new(options);
    let mut report =
        decide(problem, &budget, options.threads)?.into_report(problem, &budget, options);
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
