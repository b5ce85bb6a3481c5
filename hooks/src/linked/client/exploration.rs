//! Wraps a client, so that each of its executions has a guest.

use std::cell::Cell;
use std::num::NonZero;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use ghostlin_engine::runtime::{Handle, is_exploring, with_execution};
use ghostlin_engine::{self as engine, Client, Execution, FaultKind, Limit, Options, Strategy};

use super::session::SESSION;
use crate::guest::{Cast, Explored};
use crate::linked::machine::Engine;
use crate::linked::memory::Sharing;
use crate::linked::report::{Reporter, Resolve};
use crate::linked::run::{self, Ending, Fault, Place, Rules, Run, cost};
use crate::linked::search::ENGINE_STEPS;
use crate::linked::{calls, gate, watchdog};
use crate::protocol::{Request, Violation};

/// What one run may cost before it is taken to be endless.
const LONGEST_RUN: u64 = cost::SECOND;

thread_local! {
    /// Names the latest execution of this real thread that has had a guest.
    static HOSTED: Cell<Option<Handle>> = const { Cell::new(None) };
}

#[inline]
pub fn is_present() -> bool {
    let is_running = |hosted| with_execution(|execution| Handle::new(execution, 0) == hosted);
    gate::is_guest() || is_exploring() && HOSTED.get().is_some_and(is_running)
}

/// The guest's statics are the process's, so explorations take turns. A judge gives its turn up,
/// since it may explore too.
mod turn {
    use super::{Condvar, Mutex, PoisonError, run, watchdog};

    static IS_TAKEN: Mutex<bool> = Mutex::new(false);
    static FREED: Condvar = Condvar::new();

    pub fn take() {
        let is_taken = IS_TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
        *FREED.wait_while(is_taken, |it| *it).unwrap_or_else(PoisonError::into_inner) = true;
        watchdog::watch(true);
    }

    pub fn give() {
        watchdog::watch(false);
        // SAFETY: the run is over. Its writes to std's statics would mislead the host.
        run::with(|run| unsafe { run.clear() });
        *IS_TAKEN.lock().unwrap_or_else(PoisonError::into_inner) = false;
        FREED.notify_one();
    }
}

/// What the hooks add to the engine's findings.
#[derive(Default)]
struct Notes {
    details: Option<String>,
    violation: Option<Violation>,
    bounds: std::collections::BTreeSet<&'static str>,
    unknown: Vec<String>,
    /// How the latest run was stopped, if not by a fault.
    ending: Option<Ending>,
}

struct Host<C> {
    client: Arc<C>,
    request: &'static Request,
    resolve: Resolve,
    /// It is there if the run is traced.
    cast: Option<Cast>,
    /// Whether the client has seen this execution already.
    is_repeat: bool,
    notes: Mutex<Notes>,
}

impl<C: Client> Host<C> {
    fn reporter<'a>(&self, run: &'a Run) -> Reporter<'a> {
        let cast = self.cast.clone().unwrap_or_default();
        Reporter::new(run, self.resolve, &self.request.workspace).with_cast(cast)
    }

    /// Takes what is known of the run that has ended. Gives whether the hooks have found a fault.
    fn take_notes(&self, execution: Option<&Execution>, is_blocked: bool) -> bool {
        let notes = &mut *self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        run::with(|run| {
            run.memory.undo();
            let (ending, mut unseen) = (run.ending.take(), Vec::new());
            unseen.extend(std::mem::take(&mut run.unseen).into_iter().map(|it| (it.0.into(), it.1)));
            let fault = match ending {
                Some(Ending::Fault(fault)) => Some(fault),
                Some(Ending::Unmodelled(what, place)) => {
                    unseen.push((what, place));
                    notes.ending = Some(Ending::Unmodelled(String::new(), Place::default()));
                    None
                }
                ending => {
                    notes.ending = ending.or(notes.ending.take());
                    None
                }
            };
            notes.bounds.append(&mut run.bounds);
            for (what, place) in unseen {
                // Looking a place up is slow.
                if !notes.unknown.iter().any(|known| known.starts_with(&what)) {
                    let at = self.reporter(run).location(&place.stack);
                    notes.unknown.push(format!("{what}{at} is not modelled"));
                }
            }
            if let Some(execution) = execution.filter(|_| self.cast.is_some()) {
                run.trace.sequence = Engine::sequence_of(execution);
                let reporter = self.reporter(run);
                notes.violation = None;
                notes.details = Some(match &fault {
                    Some(fault) => notes.violation.insert(reporter.violation(fault)).details.clone(),
                    None if is_blocked => {
                        reporter.violation(&Fault::Standstill { is_livelock: false }).details
                    }
                    None => reporter.only_steps(),
                });
            }
            fault.is_some()
        })
    }

    /// Lets the client look at an execution that is over.
    fn ask<R>(&self, question: impl FnOnce(&C) -> R) -> R {
        struct TakeTurn;
        impl Drop for TakeTurn {
            fn drop(&mut self) {
                turn::take();
            }
        }

        turn::give();
        let _again = TakeTurn;
        question(&self.client)
    }
}

impl<C: Client> Client for Host<C> {
    type Error = C::Error;

    fn run(&self) {
        Engine::reset();
        HOSTED.set(Some(with_execution(|execution| Handle::new(execution, 0))));
        run::with(|run| {
            let rules = Rules {
                machine: &Engine,
                max_threads: engine::MAX_THREADS,
                remembered_steps: ENGINE_STEPS as u64,
                max_spent: run.spent() + LONGEST_RUN,
                early_timeouts: self.request.early_timeouts,
                strong_exchanges: self.request.strong_exchanges,
                is_traced: self.cast.is_some(),
                is_debugged: self.request.is_debugged && self.cast.is_some(),
            };
            // SAFETY: the engine never goes back to an earlier run.
            unsafe { run.start(rules) };
        });
        calls::run_main(|| self.client.run());
    }

    fn judge(&self, execution: &Execution) -> Option<C::Error> {
        run::with(|run| {
            let leaks = run.memory.leaks(run.unfinished());
            let has_leaked = !leaks.is_empty() && !self.request.ignores_leaks;
            run.ending = has_leaked.then_some(Ending::Fault(Fault::Leak(leaks)));
        });
        let leak = engine::Fault::new(FaultKind::Leak, "");
        match self.take_notes(Some(execution), false) {
            _ if self.is_repeat => Some(leak.into()),
            true => Some(self.ask(|client| client.blame(execution, &leak))),
            false => self.ask(|client| client.judge(execution)),
        }
    }

    fn judge_blocked(&self, execution: &Execution, fault: &engine::Fault) -> Option<C::Error> {
        // Threads of the structure's own may wait for ever.
        if run::with(|run| run.returned_at.is_some()) {
            return self.judge(execution);
        }
        self.take_notes(Some(execution), true);
        match self.is_repeat {
            true => Some(fault.clone().into()),
            false => self.ask(|client| client.judge_blocked(execution, fault)),
        }
    }

    fn blame(&self, execution: &Execution, fault: &engine::Fault) -> C::Error {
        let waits = matches!(fault.kind, FaultKind::Livelock | FaultKind::Blocked);
        match self.take_notes(Some(execution), waits) {
            true if !self.is_repeat => self.ask(|client| client.blame(execution, fault)),
            _ => fault.clone().into(),
        }
    }
}

pub fn explore<C: Client>(
    options: &Options,
    client: &Arc<C>,
    cast: &(dyn Fn() -> Cast + Sync),
) -> Option<Explored<C::Error>> {
    let (request, resolve) = SESSION.get()?;
    let mut options = Options { workers: NonZero::new(1), ..options.clone() };
    // Ordinary code may well be long without being in a livelock.
    (options.settings.orders_time, options.settings.finishes_long_runs) = (true, false);
    options.settings.locate = Some(calls::locate);
    let spent = Cell::new(0);
    let search = |options: &Options, is_repeat| loop {
        let is_traced = matches!(options.strategy, Strategy::Replay(_));
        let (client, cast, notes) = (Arc::clone(client), is_traced.then(cast), Mutex::default());
        let host = Arc::new(Host { client, request, resolve: *resolve, cast, is_repeat, notes });
        turn::take();
        let (sharing, start) = run::with(|run| (run.memory.sharing, run.spent()));
        if is_traced {
            run::with(|run| run.memory.sharing = Sharing::All);
        }
        let findings = engine::explore(options, Arc::clone(&host));
        host.take_notes(None, false);
        let has_shared_more = run::with(|run| {
            spent.set(spent.get() + run.spent() - start);
            if is_traced {
                run.memory.sharing = sharing;
            }
            run.memory.sharing != sharing
        });
        turn::give();
        if !has_shared_more {
            let notes = host.notes.lock().unwrap_or_else(PoisonError::into_inner);
            break (findings, std::mem::take(&mut *{ notes }));
        }
    };

    let (mut findings, mut notes) = search(&options, false);
    if let Some(ending) = notes.ending.take() {
        findings.failure = None;
        match ending {
            Ending::ReachedGhostlin => return None,
            Ending::Outgrown => findings.limits.insert(Limit::Threads),
            Ending::OutOfBudget => findings.limits.insert(Limit::ThreadSteps),
            _ => notes.unknown.is_empty() && findings.limits.insert(Limit::Diverged),
        };
    }
    // Only a traced run has the stacks and the steps that a report shows.
    if let Some(failure) = findings.failure.as_ref().filter(|_| notes.details.is_none()) {
        let again = failure.replay.clone().map(|token| {
            options.replay(token);
            search(&options, true).1
        });
        (notes.details, notes.violation) = again.map_or((None, None), |it| (it.details, it.violation));
        if notes.details.is_none() {
            findings.failure = None;
            findings.limits.insert(Limit::Diverged);
        }
    }
    let Notes { details, violation, bounds, unknown, .. } = notes;
    Some(Explored { findings, details, violation, bounds, unknown, cost: spent.get() })
}
