//! The search.
//!
//! An execution is its events, what each read reads from, and each location's modification order.
//! The exhaustive search builds every such graph in one canonical order, so it meets each once.
//! The running thread keeps running. At a read it either takes a message that exists, or is
//! *deferred*: it sleeps until its location has a newer message, and may then take only those.
//! That is a sleep set, of messages rather than threads.
//!
//! A deferral is tried only after some execution below it has shown a write to that location which
//! does not depend on the read, as with source sets. This loses nothing: the first write that the
//! read could have waited for also happens when the read takes the newest message instead.
//!
//! A run in which an awaited write never comes is redundant. So is one with a fruitless round of a
//! waiting loop, unless nothing ever changes what the round saw: that is a deadlock.
//!
//! The bounded and random searches have no reduction: any thread may run before each access.

mod path;
mod workers;

use std::cell::RefCell;
use std::sync::Arc;

pub(crate) use workers::explore;

use crate::access::Access;
use crate::execution::{Execution, Status, current};
use crate::fault::{Fault, FaultKind};
use crate::fiber::{self, Fiber};
use crate::limit::Limit;
use crate::model::{EventId, LocationId, MessageId, Pick};
use crate::settings::Strategy;
use crate::site::Source;
use path::{Choice, Path};

/// The first thread of each execution.
type Program = Arc<dyn Fn() + Send + Sync>;

/// One worker's search.
#[derive(Default)]
struct Search {
    strategy: Strategy,
    path: Path,
    /// Deferrals that this worker found in a shared prefix.
    tasks: Vec<Path>,
    /// The reads that could be deferred, with the positions of their choices.
    reads: Vec<(LocationId, EventId, usize)>,
    random: Option<fastrand::Rng>,
    /// In a random run, the chance in 16 that a choice is not the first option.
    restlessness: u8,
    preemptions: u32,
    last_scheduled: Option<usize>,
    /// The run has grown so long that the threads now take turns.
    fair: bool,
    spawned: Vec<Fiber>,
}

thread_local!(static SEARCH: RefCell<Search> = RefCell::default());

fn with<R>(action: impl FnOnce(&mut Search, &mut Execution) -> R) -> R {
    SEARCH.with_borrow_mut(|search| current::with(|execution| action(search, execution)))
}

fn abandon(execution: &mut Execution) {
    (execution.redundant, execution.draining) = (true, true);
}

impl Search {
    fn is_reduced(&self) -> bool {
        match &self.strategy {
            Strategy::Exhaustive => true,
            Strategy::Replay(replay) => replay.reduced,
            Strategy::Preemptions(_) | Strategy::Random { .. } => false,
        }
    }

    /// Makes the next choice, which `new` describes if no earlier execution has made it.
    fn decide(
        &mut self,
        execution: &mut Execution,
        new: impl FnOnce(&Execution) -> Choice,
    ) -> &Choice {
        if !self.path.is_retracing() {
            let mut choice = new(execution);
            if let Strategy::Replay(replay) = &self.strategy {
                let option = replay.option_at(self.path.position());
                let deferrals = u32::from(replay.reduced && choice.pick().is_some());
                if option < choice.options() + deferrals {
                    choice.take(option);
                } else if option > 0 {
                    execution.limit(Limit::Diverged);
                }
            } else if let Some(random) = &mut self.random
                && choice.options() > 1
                && random.u8(..16) < self.restlessness
            {
                choice.take(random.u32(1..choice.options()));
            }
            self.path.push(choice);
        }
        execution.retracing = self.path.position() + 1 < self.path.len();
        self.path.follow()
    }

    /// The running thread may be about to write. Asks to defer each read that could wait for it.
    fn defer_independent_reads(
        &mut self,
        execution: &Execution,
        location: LocationId,
        access: &Access,
    ) {
        let memory = &execution.memory;
        // The latest event before which this access could have written.
        let deadline = match access {
            Access::Load(_) => None,
            Access::Exchange(cas) => (memory.visible(location, execution.view()).iter())
                .map(|&id| memory.message(id))
                .filter(|message| message.value == cas.expected)
                .map(|message| message.updater.unwrap_or(EventId::MAX))
                .max(),
            _ => Some(EventId::MAX),
        };
        let Some(deadline) = deadline else { return };
        for &(read_location, read, position) in &self.reads {
            if read_location == location
                && read <= deadline
                && !execution.thread().causes.covers(memory.events[read].at)
            {
                self.tasks.extend(self.path.want_deferral(position));
            }
        }
    }

    /// `None` if the access has to wait for a newer message.
    fn pick(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        access: &Access,
        since: MessageId,
        source: Source,
    ) -> Option<Pick> {
        let newest = execution.memory.newest(location);
        if execution.draining {
            return Some(Pick::of(newest));
        }
        let reduced = self.is_reduced();
        if reduced && !execution.retracing {
            self.defer_independent_reads(execution, location, access);
        }
        let position = self.path.position();
        let choice = self.decide(execution, |execution| {
            let picks = execution.picks(location, access, since);
            // The argument for lazy deferral needs the newest message to be an option.
            let must_defer = newest < since && !picks.is_empty();
            Choice::of_access(source, picks, must_defer)
        });
        let pick = choice.pick();
        let fits = |pick: Pick| {
            execution.memory.visible(location, execution.view()).contains(&pick.message)
        };
        let is_here = choice.source.is_some_and(|first| std::ptr::eq(first, source));
        if !is_here || !pick.map_or(reduced && access.reads(), fits) {
            execution.limit(Limit::Diverged);
            abandon(execution);
            return Some(Pick::of(newest));
        }
        if reduced && access.reads() && pick.is_some() {
            self.reads.push((location, execution.memory.events.len(), position));
        }
        pick
    }

    /// A run this long has a loop that waits without saying so, or never ends. Fairness tells which.
    fn check_length(&mut self, execution: &mut Execution) {
        let events = execution.memory.events.len();
        if events >= 2 * execution.settings.max_events {
            let (kind, how) = match execution.was_suspended {
                true => (FaultKind::Blocked, "while one thread is suspended, the others"),
                false => {
                    (FaultKind::Livelock, "taking turns and reading the newest values, the threads")
                }
            };
            execution.fail(Fault::new(kind, format!("{how} do not finish in {events} steps")));
        } else if events >= execution.settings.max_events && !self.fair {
            self.fair = true;
            abandon(execution);
        }
    }

    /// The thread to resume, or `None` when the execution is over.
    fn schedule(&mut self, execution: &mut Execution) -> Option<usize> {
        while !execution.is_halted() && !execution.is_over() {
            let threads = 0..execution.threads.len();
            if let Some(thread) = threads.clone().find(|&thread| execution.can_run(thread)) {
                return Some(thread);
            }
            let has = |thread: &usize, status: fn(&Status) -> bool| {
                status(&execution.threads[*thread].status)
            };
            let mut poised: smallvec::SmallVec<[usize; 8]> = threads
                .clone()
                .filter(|t| has(t, |status| matches!(status, Status::Poised)))
                .collect();
            if !poised.is_empty() {
                let last =
                    self.last_scheduled.and_then(|last| poised.iter().position(|&t| t == last));
                poised.rotate_left(last.unwrap_or(0));
                let option = self.pick_thread(execution, poised.len(), last.is_some());
                self.last_scheduled = Some(poised[option]);
                return self.last_scheduled;
            }
            let awaits = threads
                .into_iter()
                .any(|t| has(&t, |status| matches!(status, Status::Awaiting(..))));
            if execution.wake_spinners() || awaits {
                abandon(execution);
            } else {
                execution.resolve_stall();
            }
        }
        None
    }

    fn pick_thread(
        &mut self,
        execution: &mut Execution,
        poised: usize,
        can_continue: bool,
    ) -> usize {
        if execution.draining {
            return usize::from(self.fair && can_continue) % poised;
        }
        let spent =
            matches!(self.strategy, Strategy::Preemptions(bound) if self.preemptions >= bound);
        let options = if can_continue && spent { 1 } else { poised };
        let option = self.decide(execution, |_| Choice::among(options)).taken().min(poised - 1);
        self.preemptions += u32::from(can_continue && option > 0);
        option
    }
}

pub(crate) fn access(
    location: LocationId,
    address: usize,
    access: &Access,
    source: Source,
) -> (u64, bool) {
    let yields = with(|search, execution| {
        search.check_length(execution);
        let yields = search.fair || !search.is_reduced() && !execution.draining;
        if yields {
            execution.thread_mut().status = Status::Poised;
        }
        yields
    });
    if yields {
        fiber::suspend();
    }
    let mut since = 0;
    loop {
        let result = with(|search, execution| {
            let Some(pick) = search.pick(execution, location, access, since, source) else {
                since = execution.memory.next_message();
                execution.thread_mut().status = Status::Awaiting(location, since);
                return None;
            };
            let (value, wrote) = execution.perform(location, address, access, pick, source);
            if wrote && (execution.draining || !search.is_reduced()) {
                execution.wake_spinners();
            }
            (!execution.is_halted()).then_some((value, wrote))
        });
        match result {
            Some(result) => return result,
            None => fiber::suspend(),
        }
    }
}

/// After a fruitless round, gives whether the thread must stop even if it could see something new.
///
/// The exhaustive search meets the loop's last round in another run. This run goes on without the
/// thread, because the other threads' writes may show that the round's reads should be deferred.
/// If its last read was stale, the run in which it is not does that already.
pub(crate) fn freezes_spinner() -> bool {
    with(|search, execution| {
        if !search.is_reduced() {
            return false;
        }
        if !execution.draining && execution.last_read_is_stale() {
            abandon(execution);
        }
        !execution.draining
    })
}

pub(crate) fn choose(count: usize) -> usize {
    with(|search, execution| match execution.draining {
        true => 0,
        false => search.decide(execution, |_| Choice::among(count)).taken().min(count - 1),
    })
}

pub(crate) fn spawn(body: impl FnOnce() + 'static) {
    SEARCH.with_borrow_mut(|search| search.spawned.push(Fiber::new(body)));
}

/// Runs the program once, along this worker's path.
fn run_once(program: &Program, fibers: &mut Vec<Option<Fiber>>) {
    with(|search, execution| {
        execution.restart();
        execution.retracing = search.path.is_retracing();
        search.reads.clear();
        (search.preemptions, search.last_scheduled, search.fair) = (0, None, false);
    });
    fibers.clear();
    let program = Arc::clone(program);
    spawn(move || program());
    while let Some(thread) = with(|search, execution| {
        fibers.extend(search.spawned.drain(..).map(Some));
        let thread = search.schedule(execution)?;
        execution.current = thread;
        execution.thread_mut().status = Status::Runnable;
        Some(thread)
    }) {
        fibers[thread] = fibers[thread].take().and_then(Fiber::resume);
    }
    with(|search, execution| {
        if !execution.is_halted() && search.fair {
            execution.limit(Limit::Steps);
        } else if !execution.is_halted() && search.path.is_retracing() {
            execution.limit(Limit::Diverged);
        }
    });
}
