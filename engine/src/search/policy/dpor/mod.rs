//! Dynamic partial order reduction: each execution once.
//!
//! An execution is its events, what each read reads from, and each location's modification order.
//! This policy builds every such graph in one canonical order, in which a thread keeps running until
//! it waits or gives a spin hint. A read either takes a message that exists, or is *postponed*: its
//! thread sleeps until the location has a newer message, and may then take only those. That is a
//! sleep set, of messages rather than threads. A run in which an awaited write never comes is
//! redundant.

mod preemptions;

pub(in crate::search) use preemptions::Preemptions;

use super::{Answer, Note, Policy, Request, Then};
use crate::access::Access;
use crate::execution::Execution;
use crate::model::{Event, Pick, Time};
use crate::reductions::Reduction;
use crate::search::path::Choice;
use crate::search::reduce::{Backtracking, Frozen, Gates, Read, must_postpone, worthwhile_picks};
use crate::search::run::{Picked, Restart, Run};
use crate::search::spin::Cut;

/// Cuts branches off the search.
pub(in crate::search) trait Bound {
    fn clear(&mut self) {}

    /// Whether the access may take this message.
    fn allows(&self, _: &Run, _: &Execution, _: &Request, _: Pick) -> bool {
        true
    }

    /// The access is about to take it. What this gives comes back in [`can_wait`](Self::can_wait).
    fn take(&mut self, _: &Run, _: &Execution, _: &Request, _: Pick) -> Time {
        0
    }

    /// The access has been made.
    fn taken(&mut self, _: &Execution) {}

    /// Whether the earlier `read` can wait for this access.
    fn can_wait(&self, _: &Execution, _: &Access, _read: &Event, _last_chance: Time) -> bool {
        true
    }

    fn has_room(&self, _: &Execution) -> bool {
        true
    }

    fn note(&mut self, _: &mut Run, _: &Execution, _: Note) {}
}

pub(in crate::search) struct Unbounded;

impl Bound for Unbounded {}

pub(in crate::search) struct Dpor<B> {
    backtracking: Backtracking,
    frozen: Frozen,
    gates: Gates,
    bound: B,
}

impl<B: Bound> Dpor<B> {
    pub fn new(bound: B) -> Self {
        let (backtracking, frozen, gates) = Default::default();
        Self { backtracking, frozen, gates, bound }
    }

    /// Describes the choice at an access that no earlier run has reached.
    #[inline(always)]
    fn new_choice(&self, run: &mut Run, execution: &Execution, request: &Request) -> Choice {
        let mut choice = Choice::of_access(request, worthwhile_picks(run, execution, request));
        if run.symmetry.applies(execution) && !self.gates.is_opening() {
            let mut undecided = Vec::new();
            choice.retain(|pick| {
                run.symmetry.allows(&run.threads, execution, request, pick, &mut undecided)
            });
            for read in undecided.into_iter().filter_map(|it| self.backtracking.reads.of_event(it))
            {
                run.add_backtrack_point(read.choice);
            }
        }
        choice.retain(|pick| self.bound.allows(run, execution, request, pick));
        if self.gates.current().is_some() {
            self.gates.restrict(run, execution, request, &mut choice);
        } else if must_postpone(execution, request, &choice) {
            choice.postpone_too();
        }
        choice
    }
}

impl<B: Bound> Policy for Dpor<B> {
    fn restart(&mut self, _: &mut Run) {
        self.backtracking.reads.clear();
        self.frozen.clear();
        self.gates.clear();
        self.bound.clear();
    }

    #[inline]
    fn next_thread(&mut self, run: &mut Run, execution: &mut Execution) -> Option<usize> {
        self.gates.close(run);
        run.makes_choices().then(|| run.next_in_order(execution))?
    }

    #[inline]
    fn offer(&mut self, run: &mut Run, execution: &mut Execution, request: &Request) -> Answer {
        let has_twins = !execution.is_retracing && run.symmetry.applies(execution);
        if has_twins && run.symmetry.is_belied(execution, request) {
            run.start_again(Restart::Unsuited(Reduction::Symmetry));
            return Answer::GaveUp;
        }
        if !self.gates.arrive(run, execution, request) {
            return Answer::Wait;
        }
        if !run.makes_choices() {
            return Answer::GaveUp;
        }
        if !execution.is_retracing {
            self.backtracking.postpone_rivals(run, execution, request, |run, read, event| {
                !run.symmetry.must_follow(execution, read)
                    && self.bound.can_wait(execution, request.access, event, read.last_chance)
            });
        }
        let choice = run.path.position();
        match run.decide_pick(execution, request, |run, it| self.new_choice(run, it, request)) {
            Picked::Diverged => Answer::GaveUp,
            Picked::Planned => {
                self.gates.leave(run, execution);
                Answer::Planned
            }
            Picked::Postponed if self.gates.current().is_some() => self.gates.stop(run, execution),
            Picked::Postponed => {
                run.postpone(execution, request.location);
                Answer::Wait
            }
            Picked::Message(pick) => {
                if request.access.reads() {
                    self.backtracking.reads.push(Read {
                        last_chance: self.bound.take(run, execution, request, pick),
                        choice: self.gates.current().unwrap_or(choice),
                        is_opening: self.gates.is_opening(),
                        ..Read::of(execution, request, pick, choice)
                    });
                }
                self.gates.take(run, execution, request, pick);
                Answer::Take(pick)
            }
        }
    }

    #[inline]
    fn taken(
        &mut self,
        run: &mut Run,
        execution: &Execution,
        &Request { access, .. }: &Request,
        wrote: bool,
    ) {
        run.symmetry.accessed(execution, access);
        if wrote && access.reads() {
            self.gates.close(run);
        }
        self.bound.taken(execution);
    }

    /// Any canonical order will do. In this one a bare hint lets the others run, as a program
    /// that waits on something outside the model needs.
    fn on_hint(&mut self, run: &mut Run, execution: &Execution, is_marked: bool, _: bool) -> Then {
        self.gates.close(run);
        if is_marked {
            return Then::GoOn;
        }
        run.step_aside(execution);
        Then::Switch
    }

    fn on_cut(&mut self, run: &mut Run, execution: &mut Execution, cut: &mut Cut) -> Then {
        if !cut.round.has_effect()
            && let Some(gate) = self.gates.fail(run, execution)
        {
            return Then::TryAgain(gate);
        }
        self.frozen.freeze(run, execution, &self.backtracking.reads, cut)
    }

    fn on_stall(&mut self, run: &mut Run, execution: &mut Execution) -> bool {
        self.frozen.thaw(run, execution) || run.release_sleepers(execution)
    }

    #[inline]
    fn note(&mut self, run: &mut Run, execution: &Execution, note: Note) {
        match note {
            Note::WaitingRound | Note::RetryRound { follows_hint: false } => {
                self.gates.start_round(run, execution)
            }
            Note::Undone => self.backtracking.reads.forget_undone(execution),
            _ => {}
        }
        self.bound.note(run, execution, note);
    }

    fn can_afford_preemption(&self, _: &mut Run, execution: &Execution) -> bool {
        self.bound.has_room(execution)
    }
}
