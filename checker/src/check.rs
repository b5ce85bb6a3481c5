//! From a history to a report.

use crate::error::Place;
use crate::models::model_for;
use crate::problem::{Placed, Problem, parse_all};
use crate::report::Finding;
use crate::search::{Budget, Outcome, search};
use crate::{
    Error, History, Method, Model, Omo, Options, Placements, Report, explain, rules, verify,
};

/// Checks `history` against the built-in model that it names.
///
/// # Errors
///
/// If there is no such model, or as for [`check_with`].
pub fn check(history: &History, options: &Options) -> Result<Report, Error> {
    model_for(history)?.check(history, options)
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
    let ops = parse_all(history, model)?;
    let problem = Problem::new(history, model, &ops);

    let mut stuck = None;
    if rules::apply_to(problem) {
        match rules::sweep(problem) {
            Ok(order) => {
                if let Ok(report) = certify(problem, &order, Method::Rules) {
                    return Ok(report);
                }
            }
            Err(at) => stuck = Some(at),
        }
    }

    // A verified order shows that the views are sound, so only this path has to ask.
    history.validate_views()?;
    let members: Vec<u32> = (0..history.len() as u32).collect();
    let mut report = match search(problem, &members, &Budget::new(options)) {
        Ok(Outcome::Order(order)) => certify(problem, &order, Method::Search)?,
        Ok(Outcome::Refuted(dead_end)) => {
            let fault = options
                .explain
                .then(|| Box::new(explain::explain(problem, dead_end)));
            Report::new(
                Finding::Violation(fault),
                Method::Search,
                Placements::default(),
            )
        }
        Err(exhausted) => Report::new(
            Finding::Unknown(exhausted),
            Method::Search,
            Placements::default(),
        ),
    };
    report.placements.searches = 1;
    if let (Some(stuck), Some(_)) = (stuck, report.omo()) {
        let op = stuck.op as usize;
        report.annotation_fault = Some(format!(
            "the commit hints give no order: after {} of {} operations they leave no place for {} of thread {}",
            stuck.placed,
            history.len(),
            history.describe(op),
            history.thread_of(op),
        ));
    }
    Ok(report)
}

/// The only way to a report that says "linearizable".
fn certify<M: Model>(
    problem: Problem<'_, M>,
    order: &[Placed],
    method: Method,
) -> Result<Report, Error> {
    let (omo, placements) = Omo::new(problem, order, method == Method::Rules);
    match verify(problem.history, problem.model, &omo) {
        Ok(()) => Ok(Report::new(Finding::Linearizable(omo), method, placements)),
        Err(rejection) => Err(Error::new(
            Place::Whole,
            format!(
                "the verifier refused the order that was found ({rejection}): the model's step is not a function of its inputs, or a step that it calls read-only writes"
            ),
        )),
    }
}
