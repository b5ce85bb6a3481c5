//! The rule for loops, which is the same for every policy.
//!
//! A *round* of a loop ends at a spin hint, or at a timed wait that runs out.
//!
//! 1. If the loop is marked, or its thread's state repeats, and the rounds between have left memory
//!    as it was, the loop is *cut*. The execution without those rounds stands for this one, so
//!    nothing is lost.
//! 2. Otherwise it is unrolled: it goes on, with every choice, until more than `unroll` rounds in a
//!    row have only repeated earlier ones.
//! 3. Then it is *probed*: a run that is thrown away lets it spin alone on what it has read. If it
//!    ends by itself, it is run on to that end. If not, it is cut. Both are named limits.
//!
//! | file | job |
//! |---|---|
//! | `round`, `history` | what a round did, and how it compares with its thread's earlier ones |
//! | `rule` | the three steps above |
//! | `alone`, `patience`, `cycle` | a loop that spins alone, for how long, and whether it repeats |
//! | `probe`, `past` | probes, and when one need not be repeated |
//! | `last_chance` | loops that may yet end when every thread waits |
//! | `retry` | loops that retry a compare-and-swap, with or without a mark |
//! | `rollback` | taking back a marked round that is a dead end |

mod alone;
mod cycle;
mod history;
mod last_chance;
mod past;
mod patience;
mod probe;
mod retry;
mod rollback;
mod round;
mod rule;

pub(super) use alone::Alone;
pub(super) use last_chance::Chance;
pub(super) use past::Past;
pub(super) use retry::bound_retries;
pub(crate) use retry::{decide_round, start_round};
pub(super) use rollback::Entry;
pub(super) use round::Round;
pub use round::{Guarantee, RoundStart};
pub(super) use rule::Ruling;

use super::policy::{Note, Policy, Then};
use super::state::{Search, ask, executor, step, with};
use super::threads::{Status, ThreadState, Wait, is_outdated};
use crate::execution::{Effect, Execution};
use crate::gate::Top;
use crate::site::Source;

/// What the search knows about the loops of the run under way.
#[derive(Default)]
pub(super) struct Loops {
    /// By thread, as far as any has looped.
    histories: Vec<history::History>,
    /// How many rounds have done work. Each lets every other loop make one more round.
    work: u32,
    solo: Option<Box<alone::Solo>>,
    /// How many events loops have added alone or in a stall.
    pub steps_alone: usize,
    stall: Option<last_chance::Stall>,
    probes: probe::Probes,
    /// How many unmarked retries the run has had.
    retries: u32,
    savepoint: Option<rollback::Savepoint>,
}

impl Loops {
    pub fn restart(&mut self) {
        self.histories.iter_mut().for_each(history::History::clear);
        (self.work, self.steps_alone, self.retries) = (0, 0, 0);
        (self.solo, self.stall, self.savepoint) = (None, None, None);
    }

    #[inline]
    pub fn runs_alone(&self) -> bool {
        self.solo.is_some()
    }

    /// The running thread's history.
    fn history(&mut self, execution: &Execution) -> &mut history::History {
        if self.histories.len() <= execution.current {
            self.histories.resize_with(execution.current + 1, Default::default);
        }
        &mut self.histories[execution.current]
    }
}

/// The end of a loop, as far as the search follows it.
pub(super) struct Cut {
    /// The rounds that need not have happened.
    pub round: Round,
    /// Whether the loop waits for another thread. Otherwise it only retries.
    pub waits: bool,
    pub is_marked: bool,
    pub source: Source,
}

impl Cut {
    fn key(&self, execution: &Execution, threads: &[ThreadState]) -> patience::LoopKey {
        let (thread, first) =
            (&threads[self.round.thread], self.round.own_events(execution).next());
        let depth = thread.stack.len().saturating_sub(thread.top.room(&thread.stack));
        (self.source, first.map(|event| event.source), depth)
    }

    /// Makes the thread wait until something that the round read has changed.
    pub fn start_waiting(&self, thread: &mut ThreadState) {
        thread.wait = Wait::Loop { writes: self.round.has_effect() };
        thread.status = Status::Waiting(self.round.watch.clone(), self.source);
    }
}

/// What the running thread does at the end of a round.
enum Next {
    GoOn,
    Switch,
    Cut(Then, Cut),
}

/// Starts a round of a loop that is marked as waiting.
pub(crate) fn start_waiting() -> RoundStart {
    with(|search, execution| {
        search.run.thread(execution).has_spun = true;
        search.note(execution, Note::WaitingRound);
        search.enter_round(execution, None);
        RoundStart::with_nodes(execution)
    })
}

/// Ends a round of a waiting loop. If the loop is marked, `mark` is where the round began.
pub(crate) fn spin(top: Top, mark: Option<RoundStart>, source: Source) {
    let next = loop {
        let next = step(|search, execution| {
            execution.break_promises();
            let thread = search.run.thread(execution);
            (thread.top, thread.has_spun) = (top, true);
            if mark.is_none() && execution.thread().open_writes > 0 {
                execution.effects.push((execution.current, Effect::Other));
            }
            match search.loops.runs_alone() {
                true => Some(search.end_round_alone(execution)),
                false => ask!(search.has_turn()).then(|| search.end_round(execution, mark, source)),
            }
        });
        match next {
            Some(next) => break next,
            None => executor().switch(),
        }
    };
    carry_out(next);
}

/// Gives the running thread's state, in place of its stack.
pub(crate) fn report_state(state: u64) {
    with(|search, execution| search.run.thread(execution).reported_state = Some(state as usize));
}

fn carry_out(next: Next) {
    match next {
        Next::GoOn | Next::Cut(Then::GoOn, _) => {}
        Next::Switch | Next::Cut(Then::Switch, _) => executor().switch(),
        Next::Cut(Then::Freeze, cut) => {
            executor().switch();
            if with(|search, _| search.run.is_finishing()) {
                wait(&cut);
            }
        }
        Next::Cut(Then::Wait | Then::TryAgain(_), cut) => wait(&cut),
    }
}

/// Waits as a real thread would: until the next round would see something new, which it then does.
fn wait(cut: &Cut) {
    let watch = &cut.round.watch;
    if cut.round.has_spurious_failure || !cut.waits && cut.round.writes {
        return;
    }
    if !with(|_, execution| is_outdated(execution, watch)) {
        with(|search, execution| {
            cut.start_waiting(search.run.thread(execution));
            search.loops.history(execution).note_cut(cut);
        });
        executor().switch();
    }
    watch.iter().for_each(|&(location, _)| executor().catch_up(location));
    with(|_, execution| {
        let at = execution.tick();
        for &(location, _) in watch {
            execution.memory.mark_seen(execution.memory.newest(location), at);
        }
    });
}

impl Search {
    fn cut(&mut self, execution: &mut Execution, mut cut: Cut) -> Next {
        let then = ask!(self.on_cut(execution, &mut cut));
        match then {
            Then::Switch => self.loops.history(execution).note_cut(&cut),
            Then::TryAgain(gate) if cut.is_marked && self.roll_back(execution, gate, &cut) => {
                return Next::GoOn;
            }
            Then::TryAgain(_) => self.run.abandon(),
            _ => {}
        }
        Next::Cut(then, cut)
    }
}
