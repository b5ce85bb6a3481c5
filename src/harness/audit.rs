//! Weakening each ordering in turn, to see whether anything needs it.

use std::collections::HashMap;
use std::num::NonZero;
use std::sync::{Arc, mpsc};

use ghostlin_checker::Verdict;
use ghostlin_engine::{Reduction, Site, Weakening};
use ghostlin_hooks::guest;
use parking_lot::Mutex;

use super::plan::Plan;
use super::runner::Sealed;
use super::{Harness, Run, Scenario, ScenarioError};
use crate::explore::{Explorer, Failure, FaultKind, Limit, is_scaffolding};

/// A scenario of so many executions is also tried with its failed rounds.
const SMALL: u64 = 200;

/// What weakening one site by one step showed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The site, and the ordering that it was given.
    pub weakening: Weakening,
    /// A minimal scenario that fails with it. `None` means that the ordering was not shown to be
    /// needed within these scenarios, which is no proof that it is not.
    pub counterexample: Option<Failure>,
    /// Whether a budget ran out before a counterexample was found.
    pub cut_short: bool,
}

/// Why an audit could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AuditError {
    /// A scenario does not fit its harness.
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    /// A scenario does not pass even with the orderings as written.
    #[error("a scenario does not pass before anything is weakened: {0}")]
    Baseline(Box<Run>),
}

/// Audits every site that the cases reach, in source order. `report` hears of each finding as it
/// is made, with the number that there will be.
///
/// # Errors
///
/// If a scenario does not fit its harness, or does not pass as it is.
///
/// # Safety
///
/// As for [`Explorer::weaken`], with each site.
pub unsafe fn audit(
    cases: &[(Harness, Scenario)],
    explorer: &Explorer,
    mut report: impl FnMut(&Finding, usize),
) -> Result<Vec<Finding>, AuditError> {
    let mut surveyor = explorer.clone();
    surveyor.options.settings.collect_sites = true;
    let mut reaching = HashMap::<Site, Vec<_>>::new();
    for (harness, scenario) in cases {
        let plan = harness.plan(scenario, explorer)?;
        let run = surveyor.run_plan(&plan);
        if run.verdict() != Verdict::Linearizable {
            return Err(AuditError::Baseline(Box::new(run)));
        }
        for site in run.sites.iter().filter(|site| !is_scaffolding(site)) {
            reaching.entry(*site).or_default().push((
                run.executions(),
                harness,
                scenario,
                Arc::clone(&plan),
            ));
        }
    }
    reaching.values_mut().for_each(|cases| cases.sort_by_key(|(executions, ..)| *executions));

    let mut sites: Vec<_> = reaching.keys().copied().collect();
    sites.sort_by_key(|site| (site.source, site.role, site.ordering as u8));
    let weakenings: Vec<_> = sites.into_iter().flat_map(Site::weakenings).collect();
    // Each weakening gets one core, so that its counterexample is always the same.
    let control = explorer.clone().workers(NonZero::<usize>::MIN);
    let find = |&weakening: &Weakening| {
        let cases = reaching[&weakening.site]
            .iter()
            .map(|(_, harness, scenario, plan)| (*harness, *scenario, plan));
        // SAFETY: the caller's promise.
        let weakened = unsafe { control.clone().weaken(weakening) };
        let finding = try_weakening(weakening, cases.clone(), &weakened, &control);
        if finding.counterexample.is_some() {
            return finding;
        }
        // Only its rounds show that a marked loop can fail for ever on stale values.
        let small = reaching[&weakening.site]
            .iter()
            .take_while(|(executions, ..)| *executions <= SMALL)
            .count();
        let [weakened, control] = [weakened, control.clone()]
            .map(|it| it.without(Reduction::RetryRounds).max_executions(10 * SMALL));
        let counterexample =
            try_weakening(weakening, cases.take(small), &weakened, &control).counterexample;
        Finding { counterexample, ..finding }
    };
    // Explorations with a guest take turns anyway.
    let workers = guest::budget().map_or(explorer.options.worker_count(), |_| 1);
    Ok(map_in_parallel(&weakenings, workers, find, |finding| report(finding, weakenings.len())))
}

/// Maps `items` on several threads, and shows each result to `done` in the items' order.
fn map_in_parallel<T: Sync, R: Send>(
    items: &[T],
    workers: usize,
    map: impl Fn(&T) -> R + Sync,
    mut done: impl FnMut(&R),
) -> Vec<R> {
    let (senders, receivers): (Vec<_>, Vec<_>) = items.iter().map(|_| mpsc::channel()).unzip();
    let work = Mutex::new(items.iter().zip(senders));
    std::thread::scope(|scope| {
        for _ in 0..workers {
            scope.spawn(|| {
                for (item, sender) in std::iter::from_fn(|| work.lock().next()) {
                    let _ = sender.send(map(item));
                }
            });
        }
        // A worker's panic ends the results early, and the scope then passes it on.
        receivers
            .iter()
            .map_while(|receiver| receiver.recv().ok())
            .inspect(|result| done(result))
            .collect()
    })
}

fn try_weakening<'a>(
    weakening: Weakening,
    cases: impl Iterator<Item = (&'a Harness, &'a Scenario, &'a Arc<Plan>)>,
    weakened: &Explorer,
    explorer: &Explorer,
) -> Finding {
    let mut cut_short = false;
    for (harness, scenario, plan) in cases {
        let run = weakened.run_plan(plan);
        // As written, every execution of this scenario ended.
        if run.failure().is_none() && run.limits().any(|limit| limit == Limit::Steps) {
            let mut failure =
                Failure::new(FaultKind::Livelock, "a loop can go on reading stale values");
            failure.context = plan.context();
            return Finding { weakening, counterexample: Some(failure), cut_short: false };
        }
        cut_short |= run.verdict() == Verdict::Unknown;
        if let Some(failure) = run.exploration.failure {
            let counterexample =
                Some(harness.shrink(scenario.clone(), failure, weakened, Some(explorer)).1);
            return Finding { weakening, counterexample, cut_short: false };
        }
    }
    Finding { weakening, counterexample: None, cut_short }
}
