//! A *solo*: a loop spins while no other thread runs, and makes no choices. It ends when the loop
//! takes a step that is not one of its own, or when its patience runs out.
//!
//! A read that takes the same message again changes nothing, so it is not added to the execution.
//! A loop that only reads can therefore spin for as long as it likes.

use std::sync::atomic::Ordering;

use super::cycle::{Cycle, Returns};
use super::patience::Patience;
use super::probe::Forecast;
use super::round::{Guarantee, Round, RoundStart};
use super::{Cut, Next};
use crate::execution::Execution;
use crate::ids::unique_id;
use crate::limit::Limit;
use crate::model::{MessageId, Pick};
use crate::search::policy::{Request, Then};
use crate::search::run::Hold;
use crate::search::state::Search;
use crate::site::Source;

pub(super) enum Purpose {
    /// To learn whether the loop ends, in a run that is thrown away. If its state has
    /// repeated, also whether the rest of its stack and the other threads' stacks do.
    Probe { repeats: bool },
    /// To reach the end that a probe has shown.
    RunOn,
    /// Both at once, where no run can be thrown away. Its state has repeated if there is a `cycle`.
    Try { cycle: Option<Round> },
    /// To show that no deadlock is one only because this loop was cut.
    LastChance,
}

pub(super) struct Solo {
    purpose: Purpose,
    /// How the loop is cut if it does not end.
    cut: Cut,
    rounds: u32,
    patience: Patience,
    /// Changes whenever a step may make another see something new.
    generation: u64,
    cycle: Option<Cycle>,
    returns: Option<Returns>,
    /// A loop that recurses may use half of the stack that it had left.
    least_room: usize,
}

/// What an access does in a solo.
pub(in crate::search) enum Alone {
    /// It finds this value again, and need not be made.
    Again(u64),
    Take(Pick),
}

impl Search {
    pub(super) fn start_alone(
        &mut self,
        execution: &Execution,
        cut: Cut,
        purpose: Purpose,
    ) -> Next {
        let limit = execution.settings.loops.spin_limit;
        let patience = match purpose {
            Purpose::RunOn => Patience::full(&execution.settings),
            // Its writes go through the scheduler, in every execution.
            _ if cut.round.own_events(execution).any(|it| it.wrote.is_some()) => {
                Patience::rounds(limit / 8)
            }
            _ => Patience::rounds(limit),
        };
        self.start_solo(execution, cut, purpose, patience);
        Next::GoOn
    }

    pub(super) fn start_solo(
        &mut self,
        execution: &Execution,
        cut: Cut,
        purpose: Purpose,
        patience: Patience,
    ) {
        let cycle = matches!(purpose, Purpose::LastChance).then(Cycle::default);
        let returns =
            matches!(purpose, Purpose::Probe { repeats: true } | Purpose::Try { cycle: Some(_) })
                .then(|| Returns::to_state_of(&self.run.threads, execution.current));
        self.run.symmetry.part(execution);
        let generation = unique_id();
        let thread = self.run.thread(execution);
        let least_room = thread.top.room(&thread.stack) / 2;
        let solo =
            Solo { purpose, cut, rounds: 0, patience, generation, cycle, returns, least_room };
        self.loops.solo = Some(Box::new(solo));
    }

    /// An access in a solo or in a stall. Gives `None` if it is the policy's after all.
    #[cold]
    pub(in crate::search) fn access_in_loop(
        &mut self,
        execution: &mut Execution,
        request: &Request,
    ) -> Option<Alone> {
        let alone = self.access_alone(execution, request);
        let is_blocked = execution.blocks(request.location, request.access);
        if alone.is_none()
            && (self.loops.runs_alone() || !is_blocked && !self.is_step_of_loop(execution, request))
        {
            self.leave_loop(execution);
        }
        alone
    }

    fn is_step_of_loop(&mut self, execution: &Execution, request: &Request) -> bool {
        let history = self.loops.history(execution);
        let last_round =
            execution.memory.events.get(history.last_cut.0.clone()).unwrap_or_default();
        history.step(request.source, Some(request.location)).is_some()
            || last_round
                .iter()
                .any(|it| it.at.thread == execution.current && it.source == request.source)
    }

    fn access_alone(&mut self, execution: &Execution, request: &Request) -> Option<Alone> {
        let (memory, &Request { location, access, source, .. }) = (&execution.memory, request);
        let solo = self.loops.solo.as_mut()?;
        let step = self.loops.histories.get_mut(execution.current)?.step(source, Some(location))?;
        let value = |id: MessageId| memory.message(id).value;
        let reading = |id: MessageId| match access.effect(value(id), false) {
            (None, order) if !access.waits_on(value(id)) => Some((id, order)),
            _ => None,
        };
        let is_here =
            |id| memory.locations[location].order.get(memory.message(id).position) == Some(&id);
        let last = step.read.filter(|&(id, _)| is_here(id) && reading(id) == step.read);
        if let Some((id, _)) = last.filter(|_| step.settled_in == solo.generation) {
            return Some(Alone::Again(value(id)));
        }

        // To end by itself, a loop must keep seeing what it has seen. In a stall, that is the newest.
        let (newest, oldest) =
            (memory.newest(location), memory.visible(location, execution.view())[0]);
        let oldest = match solo.purpose {
            Purpose::LastChance => newest,
            Purpose::Probe { .. } if last.is_some_and(|(id, _)| id == oldest) => oldest,
            _ => {
                let picks = execution.picks(location, access, 0);
                picks.iter().rfind(|pick| !pick.fails_spuriously)?.message
            }
        };
        // So must one that swaps, if a later store leaves it room. Loom puts every write last.
        let swaps = matches!(solo.purpose, Purpose::Probe { .. } | Purpose::RunOn)
            && access.reads()
            && !access.waits_on(value(oldest));
        let message = if swaps || reading(oldest).is_some() { oldest } else { newest };
        if access.waits_on(value(message)) || reading(message).is_none() && !step.has_written {
            return None;
        }
        match last.filter(|&(id, _)| id == message) {
            Some(_) => step.settled_in = solo.generation,
            None => (solo.generation, step.read) = (unique_id(), reading(message)),
        }
        Some(Alone::Take(Pick::of(message)))
    }

    /// Whether a fence need not be made, because a solo has just made it.
    #[inline]
    pub(in crate::search) fn repeats_fence(
        &mut self,
        execution: &mut Execution,
        order: Ordering,
        source: Source,
    ) -> bool {
        let Some(solo) = &mut self.loops.solo else { return false };
        let Some(step) = self.loops.histories[execution.current].step(source, None) else {
            self.leave_loop(execution);
            return false;
        };
        if step.settled_in == solo.generation {
            return true;
        }
        let mut views = execution.thread().views.clone();
        views.fence(order);
        if !execution.view().covers_all(&views.current) {
            solo.generation = unique_id();
        }
        step.settled_in = solo.generation;
        self.loops.steps_alone += 1;
        false
    }

    pub(super) fn end_round_alone(&mut self, execution: &mut Execution) -> Next {
        let (Some(solo), history) =
            (&mut self.loops.solo, &mut self.loops.histories[execution.current])
        else {
            return Next::GoOn;
        };
        solo.rounds = solo.rounds.saturating_add(1);
        let is_free = execution.view()[execution.current] == history.last_hint.time;
        if !is_free {
            history.hinted_at = (execution.tick().time, execution.thread().last_access);
            let start = std::mem::replace(&mut history.last_hint, RoundStart::now(execution));
            let round = Round::since(execution, &start, Guarantee::SameLocals);
            if round.is_opaque && !solo.cut.round.is_opaque && history.blind_hints == 0 {
                self.leave_loop(execution);
                return Next::GoOn;
            }
            // A round whose reads have all been left out has the steps of the one before it.
            if !round.watch.is_empty() {
                history.add(execution, &round, &start, false);
            }
            if round.writes {
                solo.cut.round = round;
            }
        }
        let thread = &self.run.threads[execution.current];
        let has_room = thread.top.room(&thread.stack) >= solo.least_room;
        let repeats = match (&mut solo.cycle, &mut solo.returns) {
            (Some(cycle), _) => cycle.follow(thread, solo.rounds),
            (_, Some(returns)) => returns.follow(&self.run.threads, execution.current, solo.rounds),
            _ => false,
        };
        match has_room && solo.patience.lasts(solo.rounds, is_free, repeats, history.last_hint.time)
        {
            true => Next::GoOn,
            false => self.give_up_solo(execution, repeats),
        }
    }

    /// The loop has not ended.
    fn give_up_solo(&mut self, execution: &mut Execution, repeats: bool) -> Next {
        let Some(solo) = self.loops.solo.take() else { return Next::GoOn };
        let Solo { purpose, cut, patience, .. } = *solo;
        patience.has_run_out();
        let counts_elsewhere = !repeats;
        match purpose {
            Purpose::Probe { .. } => self.note_forecast(Forecast::Endless { counts_elsewhere }),
            Purpose::RunOn => return self.take_to_wait(execution, cut, None),
            Purpose::Try { cycle } => {
                return self.take_to_wait(execution, cut, cycle.filter(|_| !counts_elsewhere));
            }
            Purpose::LastChance => self.note_last_chance(execution, &cut, repeats),
        }
        Next::Cut(Then::Wait, cut)
    }

    /// The running thread does something that no round of its loop does.
    #[inline]
    pub(in crate::search) fn leave_loop(&mut self, execution: &mut Execution) {
        if self.loops.runs_alone() || self.run.has(Hold::Stalled) {
            self.end_loop(execution);
        }
    }

    #[cold]
    fn end_loop(&mut self, execution: &mut Execution) {
        if let Some(solo) = self.loops.solo.take() {
            solo.patience.has_sufficed();
            if matches!(solo.purpose, Purpose::Probe { .. }) {
                return self.note_forecast(Forecast::Ends(solo.rounds));
            }
        }
        if !self.run.is_finishing() {
            execution.limit(Limit::SelfEndingLoop);
        }
        self.end_stall(execution);
    }
}
