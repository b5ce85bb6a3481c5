//! Interleaving with no reduction: any thread may run before any access. A [`Guide`] walks over
//! all of those choices, or samples them.

mod sampling;

pub(in crate::search) use sampling::Sampler;
use smallvec::SmallVec;

use super::{Answer, Note, Policy, Request, Then};
use crate::access::Access;
use crate::execution::Execution;
use crate::search::path::Choice;
use crate::search::run::{Picked, Run};
use crate::search::spin::Cut;
use crate::search::threads::Status;

/// Gives the option that each new choice starts with.
pub(in crate::search) trait Guide {
    fn restart(&mut self, _: &mut Run) {}

    /// How many preemptions a run may have.
    fn bound(&self) -> u32 {
        u32::MAX
    }

    /// `thread` has come to an access.
    fn poise(&mut self, _thread: usize, _: &Access) {}

    /// Which of the poised threads runs.
    fn schedule(&mut self, _poised: &[usize]) -> usize {
        0
    }

    /// Which of `count` picks, the newest first, an access takes.
    fn pick(&mut self, _: &Execution, _: &Access, _count: usize) -> usize {
        0
    }

    /// Which of `count` options the program's own choice takes.
    fn choose(&mut self, _count: usize) -> usize {
        0
    }
}

/// Every option in turn, within a bound on preemptions.
pub(in crate::search) struct InOrder(pub u32);

impl Guide for InOrder {
    fn bound(&self) -> u32 {
        self.0
    }
}

pub(in crate::search) struct Naive<G> {
    guide: G,
    preemptions: u32,
    /// How many rounds of loops that write have been cut.
    cut_writers: u32,
}

impl<G: Guide> Naive<G> {
    pub fn new(guide: G) -> Self {
        Self { guide, preemptions: 0, cut_writers: 0 }
    }

    pub fn guide(&self) -> &G {
        &self.guide
    }
}

impl<G: Guide> Policy for Naive<G> {
    fn restart(&mut self, run: &mut Run) {
        (self.preemptions, self.cut_writers) = (0, 0);
        self.guide.restart(run);
    }

    fn next_thread(&mut self, run: &mut Run, execution: &mut Execution) -> Option<usize> {
        if let Some(thread) = run.first_runnable(execution) {
            return Some(thread);
        }
        let mut poised: SmallVec<[usize; 8]> = run.poised().collect();
        poised.first()?;
        // The first option is for the same thread to go on.
        let last = poised.iter().position(|&thread| Some(thread) == run.last_picked);
        poised.rotate_left(last.unwrap_or(0));
        let is_spent = last.is_some() && self.preemptions >= self.guide.bound();
        let new_choice = |_: &mut Run, _: &Execution| {
            let options = if is_spent { 1 } else { poised.len() };
            Choice::among(options).starting_at(self.guide.schedule(&poised))
        };
        let option = run.decide(execution, new_choice).taken().min(poised.len() - 1);
        self.preemptions += u32::from(last.is_some() && option > 0);
        run.last_picked = Some(poised[option]);
        run.last_picked
    }

    fn offer(&mut self, run: &mut Run, execution: &mut Execution, request: &Request) -> Answer {
        if !request.has_yielded {
            run.thread(execution).status = Status::Poised;
            self.guide.poise(execution.current, request.access);
            return Answer::Yield;
        }
        let picks = execution.picks(request.location, request.access, 0);
        if picks.is_empty() {
            return Answer::Wait;
        }
        let new_choice = |_: &mut Run, execution: &Execution| {
            let first = self.guide.pick(execution, request.access, picks.len());
            Choice::of_access(request, picks).starting_at(first)
        };
        let pick = match run.decide_pick(execution, request, new_choice) {
            Picked::Message(pick) => pick,
            Picked::Planned => return Answer::Planned,
            Picked::Postponed | Picked::Diverged => {
                run.diverge(execution);
                return Answer::GaveUp;
            }
        };
        Answer::Take(pick)
    }

    fn taken(&mut self, run: &mut Run, execution: &Execution, _: &Request, wrote: bool) {
        if wrote {
            run.wake_waiters(execution);
        }
    }

    fn choose(&mut self, run: &mut Run, execution: &mut Execution, count: usize) -> usize {
        let new_choice =
            |_: &mut Run, _: &Execution| Choice::among(count).starting_at(self.guide.choose(count));
        run.decide(execution, new_choice).taken().min(count - 1)
    }

    /// The first thread has the processor until it loses it.
    fn note(&mut self, run: &mut Run, execution: &Execution, note: Note) {
        if matches!(note, Note::Spawn) && execution.threads.len() == 1 {
            run.last_picked = Some(0);
        }
    }

    /// A switch after a hint is no preemption.
    fn on_hint(&mut self, run: &mut Run, _: &Execution, _: bool, _: bool) -> Then {
        run.last_picked = None;
        Then::GoOn
    }

    /// Loops that write could wake each other for ever, so after a few rounds they wait until no
    /// other thread can run.
    fn on_cut(&mut self, _: &mut Run, execution: &mut Execution, cut: &mut Cut) -> Then {
        self.cut_writers += u32::from(cut.round.has_effect());
        if cut.round.has_effect() && self.cut_writers > execution.settings.loops.unroll + 1 {
            cut.round.watch.clear();
        }
        Then::Wait
    }
}
