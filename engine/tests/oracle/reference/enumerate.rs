//! Building every execution of a program, one event at a time, in every order.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Flaw;
use super::graph::{EventId, Graph, Kind};
use super::program::{ATOMICS, Outcome, Program};
use super::steps::{Step, next_step};

/// All that a program can do.
#[derive(Debug, Default)]
pub struct Behaviours {
    pub outcomes: BTreeSet<Outcome>,
    pub flaws: BTreeSet<Flaw>,
    /// How many graphs have every thread at its end.
    pub executions: u64,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    graph: Graph,
    /// What each step of each thread has given.
    logs: Vec<Vec<u64>>,
}

impl State {
    /// This state after a step. A write goes right after `previous` in modification order.
    fn after(
        &self,
        thread: usize,
        gives: u64,
        event: Option<Kind>,
        previous: Option<EventId>,
    ) -> Self {
        let mut next = self.clone();
        let Graph { threads, writes } = &mut next.graph;
        if let Some(Kind::Atomic { location, value: Some(_), .. }) = event {
            let place = match writes.iter().position(|write| Some(write.1) == previous) {
                Some(previous) => previous + 1,
                None => writes.partition_point(|write| write.0 < location),
            };
            writes.insert(place, (location, (thread as u8, threads[thread].len() as u8)));
        }
        threads[thread].extend(event);
        next.logs[thread].push(gives);
        next
    }

    /// Every way to take a step, whether or not the axioms allow it.
    fn successors(&self, thread: usize, step: &Step) -> Vec<Self> {
        let graph = &self.graph;
        match *step {
            Step::Choose(count) => {
                (0..count).map(|it| self.after(thread, it, None, None)).collect()
            }
            Step::Local(event) => vec![self.after(thread, 0, Some(event), None)],
            Step::Store { location, value, order } => {
                let event = Kind::Atomic { location, from: None, value: Some(value), order };
                graph.history(location).map(|it| self.after(thread, 0, Some(event), it)).collect()
            }
            Step::Read { location, ref rule, .. } => {
                let read = |from| {
                    let (value, order) = rule(graph.value(from))?;
                    let event = Kind::Atomic { location, from: Some(from), value, order };
                    Some(self.after(thread, graph.value(from), Some(event), from))
                };
                graph.history(location).filter_map(read).collect()
            }
            Step::Flickers { .. } | Step::Repeats => Vec::new(),
        }
    }

    /// Whether a thread stays at this step for ever, if no other writes. Memory is fair: a loop
    /// sees the last value sooner or later.
    fn is_stuck_at(&self, step: &Step) -> bool {
        let is_zero = |location| self.graph.last_value(location) == 0;
        match *step {
            Step::Read { location, ref rule, also_watches } => {
                rule(self.graph.last_value(location)).is_none() && also_watches.is_none_or(is_zero)
            }
            Step::Flickers { location } => is_zero(location),
            _ => false,
        }
    }
}

impl Behaviours {
    /// With a `slack` of 0, these are the behaviours that a complete search must find. More slack
    /// adds those that are allowed but not demanded:
    ///
    /// - A loop that writes for ever is cut after `2 + slack` rounds.
    /// - A waiting thread may miss such a loop's writes for ever.
    /// - A waiting writer may stop keeping readers out.
    pub fn of(program: &Program, slack: usize) -> Self {
        let count = program.threads.len();
        let graph = Graph { threads: vec![Vec::new(); count], writes: Vec::new() };
        let mut pending = vec![State { graph, logs: vec![Vec::new(); count] }];
        let (mut all, mut met) = (Self::default(), FxHashSet::default());
        while let Some(state) = pending.pop() {
            let Some(has_race) = state.graph.check() else { continue };
            all.flaws.extend(has_race.then_some(Flaw::Race));
            let (mut results, mut steps) = (Vec::new(), Vec::new());
            for (thread, log) in state.logs.iter().enumerate() {
                match next_step(program, thread, log, slack) {
                    Ok(own) => results.push(own),
                    Err(step) => steps.push((thread, step)),
                }
            }
            if steps.is_empty() {
                let finals = (0..ATOMICS).map(|it| state.graph.last_value(it)).collect();
                all.outcomes.insert(program.outcome(results, finals));
                all.executions += 1;
            } else if steps.iter().all(|(_, step)| state.is_stuck_at(step)) {
                let flickers = steps.iter().any(|(_, step)| matches!(step, Step::Flickers { .. }));
                all.flaws
                    .extend((slack > 0 || steps.len() == 1 || !flickers).then_some(Flaw::Hang));
            }
            // A step that reads nothing has nothing to wait for, so it may as well come next.
            if let Some(first) = steps.iter().position(|(_, step)| step.is_unconditional()) {
                steps = vec![steps.swap_remove(first)];
            }
            let next = steps.iter().flat_map(|(thread, step)| state.successors(*thread, step));
            pending.extend(next.filter(|next| met.insert(next.clone())));
        }
        all
    }
}
