//! Takes a run that makes no more choices to its end, as a real machine might: a thread runs until
//! it waits, and every access takes the newest message.

use super::{Answer, Policy, Request, Then};
use crate::execution::Execution;
use crate::fault::{Fault, FaultKind};
use crate::limit::Limit;
use crate::model::{MAX_THREADS, MAX_TIME, Pick};
use crate::search::run::{Hold, Run};

#[derive(Default)]
pub(in crate::search) struct Finish {
    /// The threads take turns at each access, to show whether they can end.
    pub is_fair: bool,
    /// The run has passed `max_events`.
    pub is_too_long: bool,
}

impl Finish {
    /// A run of so many steps has a loop that waits without saying so, is just long, or never
    /// ends. If it does not end by turns either, before the engine's clocks run out, it has failed.
    pub fn take_turns(&mut self, execution: &mut Execution, steps: usize) {
        (self.is_fair, self.is_too_long) = (true, true);
        let twice = execution.settings.max_events.saturating_mul(2);
        let (kind, who) = match execution.was_suspended {
            true if steps >= twice => {
                (FaultKind::Blocked, "while one thread is suspended, the others")
            }
            false if steps >= twice && execution.next_moment().time > MAX_TIME / 16 * 15 => {
                (FaultKind::Livelock, "taking turns and reading the newest values, the threads")
            }
            _ => return,
        };
        execution.fail(Fault::new(kind, format!("{who} do not finish in {steps} steps")));
    }
}

impl Policy for Finish {
    #[inline]
    fn offer(&mut self, run: &mut Run, execution: &mut Execution, request: &Request) -> Answer {
        // Threads that kept perfect step could miss each other for ever.
        let seed = || (execution.memory.events.len() * MAX_THREADS + execution.current) as u64;
        let skips = || fastrand::Rng::with_seed(seed()).u8(..4) == 0;
        if self.is_fair && !request.has_yielded && (self.is_too_long || !skips()) {
            run.step_aside(execution);
            return Answer::Yield;
        }
        if run.has(Hold::Paused) && run.threads.len() > 1 {
            execution.limit(Limit::Unexplored);
        }
        let newest = execution.memory.newest(request.location);
        match execution.blocks(request.location, request.access) {
            true => Answer::Wait,
            false if run.has(Hold::Stalled) => Answer::Impose(Pick::of(newest)),
            false => Answer::Take(Pick::of(newest)),
        }
    }

    /// Unless it is fair, it wakes the waiting threads at a stall, past any write that is taken back.
    #[inline]
    fn taken(&mut self, run: &mut Run, execution: &Execution, _: &Request, wrote: bool) {
        if wrote && self.is_fair {
            run.wake_waiters(execution);
        }
    }

    fn choose(&mut self, _: &mut Run, _: &mut Execution, _: usize) -> usize {
        0
    }

    /// A loop that keeps seeing its own new writes would otherwise never let the others run.
    fn on_hint(&mut self, run: &mut Run, execution: &Execution, _: bool, _: bool) -> Then {
        run.wake_waiters(execution);
        run.step_aside(execution);
        Then::Switch
    }
}
