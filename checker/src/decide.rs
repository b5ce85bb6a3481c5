//! Deciding a history without its hints: a monitor, then the search.

use crate::certify::{certify, complete};
use crate::error::Place;
use crate::explain::{Refutation, explain};
use crate::monitor::{Judgement, Reading, monitor};
use crate::problem::{Placed, Problem};
use crate::report::Finding;
use crate::search::{Budget, Exhausted, Outcome, search, search_parts, split};
use crate::{Error, Method, Options, Placements, Report, Verdict};

/// A history with views that is no longer than this is searched whole.
const SHORT: usize = 64;

/// A verdict, before any work has gone into explaining it.
#[derive(Clone)]
pub(crate) enum Decision {
    Reported(Report),
    /// These operations have no order.
    Refuted(Vec<u32>, Refutation),
}

impl Decision {
    pub fn unknown(exhausted: Exhausted) -> Self {
        Self::Reported(Report::new(
            Finding::Unknown(exhausted),
            Method::Search,
            Placements::default(),
        ))
    }

    pub fn report(&self) -> Option<&Report> {
        if let Self::Reported(report) = self { Some(report) } else { None }
    }

    pub fn verdict(&self) -> Verdict {
        self.report().map_or(Verdict::Violation, Report::verdict)
    }

    pub fn exhausted(&self) -> Option<Exhausted> {
        if let Finding::Unknown(exhausted) = self.report()?.finding {
            Some(exhausted)
        } else {
            None
        }
    }

    pub fn into_report(self, problem: Problem<'_>, budget: &Budget, options: &Options) -> Report {
        match self {
            Self::Reported(report) => report,
            Self::Refuted(members, refutation) => {
                let searched = matches!(refutation, Refutation::Search(_));
                let method = if searched { Method::Search } else { Method::Monitor };
                let fault = options
                    .explain
                    .then(|| Box::new(explain(problem, &members, refutation, budget)));
                Report::new(Finding::Violation(fault), method, Placements::default())
            }
        }
    }
}

pub(crate) fn decide(
    problem: Problem<'_>,
    budget: &Budget,
    threads: Option<usize>,
) -> Result<Decision, Error> {
    let history = problem.history;
    let everything: Vec<u32> = (0..history.len() as u32).collect();
    let by_monitor = |order: Vec<u32>| {
        let order: Vec<_> = order.into_iter().map(|op| Placed { op, choice: 0 }).collect();
        complete(problem, &order, Method::Monitor)
    };
    match monitor(problem, &everything, Reading::default()) {
        Judgement::Refuted(suspects) => {
            return Ok(Decision::Refuted(everything, Refutation::Monitor(suspects)));
        }
        Judgement::Evident(evidence) => {
            return Ok(Decision::Refuted(everything, Refutation::Evident(evidence)));
        }
        Judgement::Order(order) => {
            let reading = Reading { order_ties: true, cutoff: None };
            let with_ties_ordered = || match monitor(problem, &everything, reading) {
                Judgement::Order(order) => by_monitor(order),
                _ => None,
            };
            if let Some(report) = by_monitor(order).or_else(with_ties_ordered) {
                return Ok(Decision::Reported(report));
            }
        }
        Judgement::Undecided => {}
    }

    if let Some(mut parts) =
        (!history.has_views() || history.len() > SHORT).then(|| split(problem)).flatten()
    {
        match search_parts(problem, &parts, budget, threads) {
            Ok((Outcome::Refuted(dead_end), part)) => {
                return Ok(Decision::Refuted(
                    parts.swap_remove(part),
                    Refutation::Search(dead_end),
                ));
            }
            Ok((Outcome::Order(order), _)) => {
                if let Some(report) = complete(problem, &order, Method::Search) {
                    return Ok(Decision::Reported(report));
                }
            }
            Err(exhausted) => return Ok(Decision::unknown(exhausted)),
        }
    }

    match search(problem, &everything, budget) {
        Ok(Outcome::Refuted(dead_end)) => {
            Ok(Decision::Refuted(everything, Refutation::Search(dead_end)))
        }
        Ok(Outcome::Order(order)) => match certify(problem, &order, Method::Search) {
            Ok(report) => Ok(Decision::Reported(report)),
            Err(rejection) => {
                let cause = format!(
                    "the verifier refused the order that the search found ({rejection}): \
                     the model's step is not a function of its inputs, or an operation that it calls read-only writes"
                );
                Err(Error::new(Place::Whole, cause))
            }
        },
        Err(exhausted) => Ok(Decision::unknown(exhausted)),
    }
}
