//! Random runs of programs that are too large for the engine.
//!
//! The engine keeps an execution's whole graph, with clocks of 16 threads, because its searches need
//! that. This machine keeps none, so a step costs the same after a million others.

mod fibers;
mod memory;
mod schedule;

use std::sync::atomic::Ordering::{self, SeqCst};

use fastrand::Rng;
use ghostlin_engine::{Access, Join, Patience, Source, Views};

use self::fibers::Fiber;
use self::memory::{Cell, Clock};
use self::schedule::{Schedule, Wait};
use super::{Location, Machine};
use crate::linked::global::Global;

/// How many states of a waiting loop are remembered.
const STATES: usize = 32;
/// One in so many loads that could be stale is, and one in so many weak CASes fails.
const STALE_ODDS: u32 = 4;
const SPURIOUS_ODDS: u32 = 32;

static STATE: Global<State> = Global::new();

#[derive(Default)]
struct Thread {
    fiber: Option<Fiber>,
    views: Views<Clock>,
    has_ended: bool,
    /// Its states at the spin hints since `changes` had this value.
    states: (u64, Vec<u64>),
}

#[derive(Default)]
struct State {
    random: Rng,
    /// One in so many steps lets another thread run.
    switch_odds: u32,
    threads: Vec<Thread>,
    cells: Vec<Cell>,
    schedule: Schedule,
    fences: u64,
    /// Counts all that may make a loop's next round differ from its last.
    changes: u64,
    /// Whether the thread that suspends could go on.
    is_ready: bool,
    is_halted: bool,
    had_choice: bool,
}

/// Every unfinished thread waits.
pub struct Standstill;

pub struct LongRuns;

impl LongRuns {
    /// Makes the run that `seed` names. Gives how it ended, and whether another could differ.
    pub fn run(seed: u64, main: impl FnOnce() + 'static) -> (Result<(), Standstill>, bool) {
        let (random, switch_odds) = (Rng::with_seed(seed), [16, 2, 256, 4, 64][seed as usize % 5]);
        let first = Thread { fiber: Some(Fiber::new(main)), ..Thread::default() };
        STATE.with(|it| {
            *it = State { random, switch_odds, threads: vec![first], ..State::default() }
        });
        let mut next = Some(0);
        while let Some(thread) = next {
            let fiber = STATE.with(|it| it.threads[thread].fiber.take()).and_then(Fiber::resume);
            next = STATE.with(|it| it.switch_from(thread, fiber));
        }
        STATE.with(|it| {
            it.threads.drain(..).filter_map(|thread| thread.fiber).for_each(Fiber::discard);
            let is_stuck = !it.is_halted && it.schedule.has_waiting();
            (
                if is_stuck { Err(Standstill) } else { Ok(()) },
                it.had_choice || it.schedule.had_choice,
            )
        })
    }
}

impl State {
    fn switch_from(&mut self, thread: usize, fiber: Option<Fiber>) -> Option<usize> {
        if fiber.is_none() {
            self.tick();
            self.threads[thread].has_ended = true;
            self.schedule.wake(|wait, _| wait == Wait::Thread(thread));
        }
        self.threads[thread].fiber = fiber;
        let is_ready = std::mem::take(&mut self.is_ready);
        self.schedule.pick(is_ready, &mut self.random).filter(|_| !self.is_halted)
    }

    fn views(&mut self) -> &mut Views<Clock> {
        &mut self.threads[self.schedule.current].views
    }

    fn tick(&mut self) -> (usize, u32) {
        let thread = self.schedule.current;
        (thread, self.views().current.tick(thread))
    }

    fn happens(&mut self, odds: u32) -> bool {
        self.had_choice = true;
        self.random.u32(..odds) == 0
    }

    /// Gives `None` if the access must wait.
    fn access(&mut self, location: Location, access: &Access) -> Option<(u64, bool)> {
        // After a timeout, no older value is left to read.
        let (index, fences) = (location as usize, self.fences + self.schedule.timeouts);
        let (old, thread) = (self.cells[index].newest(), self.schedule.current);
        if access.waits_on(old) {
            return None;
        }
        let at = self.tick();
        if let Access::Load(order) = *access
            && self.cells[index].has_stale(order, &self.threads[thread].views.current, fences)
            && self.happens(STALE_ODDS)
        {
            self.changes += 1;
            return Some((
                self.cells[index].load_stale(order, &mut self.threads[thread].views),
                false,
            ));
        }
        let may_fail = matches!(access, Access::Exchange(cas) if cas.weak && cas.expected == old);
        let fails = may_fail && self.happens(SPURIOUS_ODDS);
        let cell = &mut self.cells[index];
        let wrote = cell.perform(access, fails, at, &mut self.threads[thread].views, fences);
        let has_changed = cell.newest() != old;
        self.changes += u64::from(fails || has_changed);
        if has_changed {
            self.schedule.wake(|wait, _| wait == Wait::Change || wait == Wait::Location(location));
            if !matches!(access, Access::Guarded(..) | Access::Unlock(_)) {
                self.schedule.idle_rounds = 0;
            }
        }
        Some((old, wrote))
    }

    /// Whether the running thread has been in this state before, with nothing changing since.
    fn repeats(&mut self, state: u64) -> bool {
        let (since, states) = &mut self.threads[self.schedule.current].states;
        if std::mem::replace(since, self.changes) != self.changes || states.len() == STATES {
            states.clear();
        }
        let repeats = states.contains(&state);
        states.push(state);
        repeats
    }
}

/// Lets another thread run, once in so many calls, or by the run's own odds.
fn offer_switch(odds: Option<u32>) {
    let switches = STATE.with(|it| {
        it.is_ready = it.schedule.step() && it.random.u32(..odds.unwrap_or(it.switch_odds)) == 0;
        it.is_ready
    });
    if switches {
        fibers::suspend();
    }
}

/// Gives whether the wait ran out.
fn wait(wait: Wait, deadline: Option<u64>) -> bool {
    STATE.with(|it| it.schedule.wait(wait, deadline));
    fibers::suspend();
    STATE.with(|it| it.schedule.take_timeout())
}

impl Machine for LongRuns {
    fn new_location(&self, value: u64, _: Option<super::Word>) -> Location {
        STATE.with(|it| {
            it.cells.push(Cell::new(value));
            it.cells.len() as Location - 1
        })
    }

    fn newest(&self, location: Location) -> u64 {
        STATE.with(|it| it.cells[location as usize].newest())
    }

    fn access(&self, location: Location, mut access: Access, _: Source) -> (u64, bool) {
        offer_switch(None);
        loop {
            if let Some(done) = STATE.with(|it| it.access(location, &access)) {
                return done;
            }
            if let Access::Guarded(.., patience) = &mut access {
                let deadline = match patience {
                    Patience::Timed(deadline) => Some(deadline.as_nanos() as u64),
                    _ => None,
                };
                if wait(Wait::Location(location), deadline) {
                    *patience = Patience::None;
                }
            }
        }
    }

    fn fence(&self, order: Ordering, _: Source) {
        STATE.with(|it| {
            it.tick();
            it.views().fence(order);
            it.fences += u64::from(order == SeqCst);
        });
    }

    fn hint(&self, state: u64, _: Source) {
        if STATE.with(|it| it.repeats(state)) {
            wait(Wait::Change, None);
        } else {
            STATE.with(|it| it.schedule.idle_rounds += 1);
            offer_switch(Some(1));
        }
    }

    fn note_plain_accesses(&self, _: bool) {}

    fn choose(&self, count: usize) -> usize {
        STATE.with(|it| {
            it.had_choice |= count > 1;
            it.random.usize(..count)
        })
    }

    fn spawn(&self, body: Box<dyn FnOnce(usize)>) {
        let fiber = Fiber::new(|| body(STATE.with(|it| it.schedule.current)));
        let mut child = Thread { fiber: Some(fiber), ..Thread::default() };
        STATE.with(|it| {
            it.tick();
            child.views.current = it.views().current.clone();
            it.schedule.add(it.threads.len());
            it.threads.push(child);
        });
    }

    fn join(&self, thread: usize) {
        while !STATE.with(|it| it.threads[thread].has_ended) {
            wait(Wait::Thread(thread), None);
        }
        STATE.with(|it| {
            let last = it.threads[thread].views.current.clone();
            it.views().current.join(&last);
        });
    }

    fn copy_view(&self, view: &mut Vec<u32>) {
        view.clear();
        STATE.with(|it| view.extend_from_slice(&it.views().current.0));
    }

    fn halt(&self) -> ! {
        STATE.with(|it| it.is_halted = true);
        loop {
            fibers::suspend();
        }
    }
}
