//! A bound on the preemptions of real schedules (Musuvathi and Qadeer, PLDI 2007 and 2008).
//!
//! [`turns`] says what a schedule is and what it costs. [`EverySchedule`] tries each one within the
//! bound. [`Bounded`] finds the same with far fewer: a preemption can be put off, at no cost, until
//! the thread's next access is one that a later turn conflicts with. So it is a backtrack point, as
//! in the complete search. It is tried only once a run has shown such a conflict, and the thread
//! sleeps until there has been one.

mod fences;
mod log;
mod turns;

use turns::Turns;

use super::{Answer, Note, Policy, Request, Then};
use crate::execution::Execution;
use crate::search::path::Choice;
use crate::search::reduce::{Backtracking, Frozen, Read, must_postpone, worthwhile_picks};
use crate::search::run::{Picked, Run};
use crate::search::spin::Cut;

pub(in crate::search) struct Bounded {
    turns: Turns,
    backtracking: Backtracking,
    frozen: Frozen,
}

pub(in crate::search) struct EverySchedule {
    turns: Turns,
}

/// The methods of [`Policy`] that both leave to their turns.
macro_rules! by_turns {
    () => {
        fn next_thread(&mut self, run: &mut Run, execution: &mut Execution) -> Option<usize> {
            self.turns.next_thread(run, execution)
        }

        fn on_hint(
            &mut self,
            run: &mut Run,
            execution: &Execution,
            _: bool,
            is_work: bool,
        ) -> Then {
            self.turns.end_in_yield(run, execution, is_work);
            Then::Switch
        }

        #[inline]
        fn taken(&mut self, _: &mut Run, execution: &Execution, request: &Request, wrote: bool) {
            if wrote && !execution.commutes(request.access) {
                self.turns.wrote(request.location);
            }
        }

        fn note(&mut self, run: &mut Run, execution: &Execution, note: Note) {
            self.turns.note(run, execution, note);
        }

        fn has_turn(&self, _: &mut Run) -> bool {
            !self.turns.is_looking_ahead()
        }

        fn can_afford_preemption(&self, _: &mut Run, _: &Execution) -> bool {
            self.turns.has_room()
        }

        fn counts_switches(&self, _: &mut Run) -> bool {
            true
        }
    };
}

impl Bounded {
    pub fn new(bound: u32) -> Self {
        let (backtracking, frozen) = Default::default();
        Self { turns: Turns::new(bound, true), backtracking, frozen }
    }

    /// Asks to postpone each write and each fence that hides a message which this access cannot read for
    /// nothing.
    #[inline(never)]
    fn postpone_overwrites(&self, run: &mut Run, execution: &Execution, request: &Request) {
        let (memory, location) = (&execution.memory, request.location);
        let visible = memory.visible(location, execution.view());
        if visible.len() == 1 {
            return;
        }
        for write in self.backtracking.reads.independent_at(location, &execution.thread().porf) {
            let Some(wrote) = memory.events[write.event].wrote else { continue };
            let mut hidden = visible
                .iter()
                .take_while(|&&id| memory.message(id).position < memory.message(wrote).position);
            if hidden.any(|&id| self.turns.needs_newest(execution, request, id)) {
                run.add_backtrack_point(write.choice);
            }
        }
        if request.access.reads() && self.turns.fences.has_passed_any(execution) {
            for &newer in &visible[1..] {
                self.turns
                    .fences
                    .choices(execution, newer)
                    .for_each(|it| run.add_backtrack_point(it));
            }
        }
    }

    #[inline(always)]
    fn new_choice(&self, run: &Run, execution: &Execution, request: &Request) -> Choice {
        let mut picks = worthwhile_picks(run, execution, request);
        self.turns.keep_affordable(execution, request, &mut picks);
        let mut choice = Choice::of_access(request, picks);
        if (self.turns.may_preempt() || choice.options() == 0)
            && must_postpone(execution, request, &choice)
        {
            choice.postpone_too();
        }
        choice
    }
}

impl Policy for Bounded {
    by_turns!();

    fn restart(&mut self, _: &mut Run) {
        self.turns.clear();
        self.backtracking.reads.clear();
        self.frozen.clear();
    }

    #[inline]
    fn offer(&mut self, run: &mut Run, execution: &mut Execution, request: &Request) -> Answer {
        let is_blocked = execution.blocks(request.location, request.access);
        let has_turn = !self.turns.is_looking_ahead();
        if !execution.is_retracing && (has_turn || is_blocked) {
            self.backtracking.postpone_rivals(run, execution, request, |_, _, _| true);
        }
        if !execution.is_retracing && has_turn {
            self.postpone_overwrites(run, execution, request);
        }
        if !has_turn || is_blocked {
            return self.turns.stop_at(run, execution, request, is_blocked);
        }
        let choice = run.path.position();
        match run.decide_pick(execution, request, |run, it| self.new_choice(run, it, request)) {
            Picked::Message(pick) => {
                let reads = &mut self.backtracking.reads;
                match self.turns.may_preempt() {
                    true => reads.push(Read::of(execution, request, pick, choice)),
                    false => reads.last_chosen = Some(execution.memory.events.len()),
                }
                self.turns.take(run, execution, request, pick);
                Answer::Take(pick)
            }
            Picked::Planned => Answer::Planned,
            Picked::Postponed if self.turns.may_preempt() => {
                self.turns.preempt_at(execution, request);
                run.postpone(execution, request.location);
                Answer::Wait
            }
            Picked::Postponed | Picked::Diverged => {
                run.abandon();
                Answer::GaveUp
            }
        }
    }

    fn on_cut(&mut self, run: &mut Run, execution: &mut Execution, cut: &mut Cut) -> Then {
        match cut.waits {
            true => self.turns.end_in_wait(run, execution, cut),
            false => self.frozen.freeze(run, execution, &self.backtracking.reads, cut),
        }
    }

    fn on_stall(&mut self, run: &mut Run, execution: &mut Execution) -> bool {
        self.frozen.thaw(run, execution) || run.release_sleepers(execution)
    }
}

impl EverySchedule {
    pub fn new(bound: u32) -> Self {
        Self { turns: Turns::new(bound, false) }
    }
}

impl Policy for EverySchedule {
    by_turns!();

    fn restart(&mut self, _: &mut Run) {
        self.turns.clear();
    }

    fn offer(&mut self, run: &mut Run, execution: &mut Execution, request: &Request) -> Answer {
        let is_blocked = execution.blocks(request.location, request.access);
        if self.turns.is_looking_ahead() {
            return self.turns.stop_at(run, execution, request, is_blocked);
        }
        if !request.has_yielded && self.turns.may_preempt() && run.decide_among(execution, 2) == 1 {
            self.turns.note(run, execution, Note::Preemption);
            return Answer::Yield;
        }
        if is_blocked {
            return self.turns.stop_at(run, execution, request, is_blocked);
        }
        let new_choice = |_: &mut Run, execution: &Execution| {
            let mut picks = execution.picks(request.location, request.access, 0);
            self.turns.keep_affordable(execution, request, &mut picks);
            Choice::of_access(request, picks)
        };
        let pick = match run.decide_pick(execution, request, new_choice) {
            Picked::Message(pick) => pick,
            Picked::Planned => return Answer::Planned,
            Picked::Postponed | Picked::Diverged => {
                run.diverge(execution);
                return Answer::GaveUp;
            }
        };
        self.turns.take(run, execution, request, pick);
        Answer::Take(pick)
    }

    fn on_cut(&mut self, run: &mut Run, execution: &mut Execution, cut: &mut Cut) -> Then {
        self.turns.end_in_wait(run, execution, cut)
    }
}
