//! One thread's rounds so far: the steps that they took, and the states in which they left it.
//!
//! Only equal states ever cut a loop without a limit. The steps only decide when a loop counts as
//! repeating itself, and so how much a bounded search sees.

use std::ops::Range;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use super::Cut;
use super::round::{Round, RoundStart};
use crate::execution::Execution;
use crate::gate::Top;
use crate::model::{EventId, LocationId, MessageId, Time};
use crate::search::threads::ThreadState;
use crate::site::Source;

/// How many of a thread's states are kept.
const STATES: usize = 64;

/// How often the same steps may seem to start another loop, before they count as part of one.
const FRESH_STARTS: u32 = 8;

/// An access or a fence: its line, and its location unless this round or the last has made that.
pub(super) type StepKey = (usize, Option<LocationId>);

#[derive(Clone, Default)]
pub(super) struct Step {
    /// The last round that took it.
    round: u32,
    /// The last loop that took it in any but its first round.
    in_loop: u32,
    value: u64,
    /// Whether it has ever written. All accesses in a macro have one line.
    pub has_written: bool,
    /// What it read last, unless it wrote.
    pub read: Option<(MessageId, Ordering)>,
    /// To take it again changes nothing, while the solo's generation is this.
    pub settled_in: u64,
}

/// What a round has that its loop's earlier rounds have not.
#[derive(Clone, Copy, Default)]
pub(super) struct News {
    pub step: bool,
    /// Another thread's write.
    pub value: bool,
}

#[derive(Default)]
pub(super) struct History {
    /// Where the round under way began.
    pub last_hint: RoundStart,
    /// Its time and its latest access at its last hint, which may have ended no round.
    pub hinted_at: (Time, Option<EventId>),
    /// How many rounds in a row have only repeated earlier ones.
    pub streak: u32,
    /// The hint that ended its last round, and whether the round before ended there too. More hints
    /// are then a backoff's.
    pub last_source: Option<Source>,
    pub is_backing_off: bool,
    /// How many more rounds a probe has shown the loop to make, and how often one has.
    pub rounds_left: u32,
    pub extensions: u32,
    /// The run's work at its last hint.
    pub work_seen: u32,
    /// Hints in a row with no access between: all, and those since any thread did anything.
    pub blind_hints: u32,
    pub lonely_hints: (u32, u64),
    /// The hint at which a ruling has cut its loop, if that has seen nothing new since.
    pub taken_to_wait: Option<Source>,
    /// The events of the round that it waits after, and whether its loop is marked.
    pub last_cut: (Range<EventId>, bool),
    /// Its last compare-and-swap: which, at what depth of its stack, and what came before it.
    pub last_exchange: Option<((usize, LocationId, Top), RoundStart)>,
    steps: FxHashMap<StepKey, Step>,
    rounds: u32,
    /// How many locations there were when the last round began, unless that was the first.
    old_locations: Option<LocationId>,
    /// Which of its loops it is in, and the last in which it took a step for the first time.
    loops: u32,
    last_new_loop: u32,
    /// Its state at each hint since it last left a trace, as a part of `words`.
    states: Vec<(RoundStart, Range<usize>)>,
    words: Vec<usize>,
}

impl History {
    pub fn clear(&mut self) {
        self.steps.clear();
        self.forget_states();
        let Self { steps, states, words, .. } = std::mem::take(self);
        (self.steps, self.states, self.words) = (steps, states, words);
    }

    pub fn note_cut(&mut self, cut: &Cut) {
        self.last_cut = (cut.round.events.clone(), cut.is_marked);
    }

    fn key(&self, start: &RoundStart, source: Source, location: Option<LocationId>) -> StepKey {
        let old = self.old_locations.unwrap_or(start.locations);
        (std::ptr::from_ref(source).addr(), location.filter(|&it| it < old || old == 0))
    }

    /// The step that the round under way is about to take, if it belongs to the loop.
    pub fn step(&mut self, source: Source, location: Option<LocationId>) -> Option<&mut Step> {
        let step = self.steps.get_mut(&self.key(&self.last_hint, source, location))?;
        (step.round == self.rounds || step.in_loop == self.loops + 1).then_some(step)
    }

    /// Adds the round that began at `start`. One that leaves a trace and takes a new step has left
    /// the last loop, and is the first of another.
    pub fn add(
        &mut self,
        execution: &Execution,
        round: &Round,
        start: &RoundStart,
        has_trace: bool,
    ) -> News {
        let (mut news, mut is_unheard_of) = (News::default(), false);
        self.rounds += 1;
        for event in round.own_events(execution) {
            let step = self.steps.entry(self.key(start, event.source, event.location)).or_default();
            is_unheard_of |= step.round == 0;
            news.step |=
                step.round == 0 || step.round + 1 < self.rounds && step.in_loop != self.loops + 1;
            news.step |= event.wrote.is_some() && !std::mem::replace(&mut step.has_written, true);
            step.round = self.rounds;
            step.read = event.read.filter(|_| event.wrote.is_none()).map(|id| (id, event.order));
            if let Some(message) = event.read.map(|id| execution.memory.message(id)) {
                let is_own = |id: EventId| execution.memory.events[id].at.thread == round.thread;
                news.value |= step.value != message.value && !message.writer.is_some_and(is_own);
                step.value = message.value;
            }
        }
        if is_unheard_of {
            self.last_new_loop = self.loops;
        }
        if has_trace && news.step && self.loops - self.last_new_loop < FRESH_STARTS {
            self.loops += 1;
        } else {
            for event in round.own_events(execution) {
                let step = self.steps.entry(self.key(start, event.source, event.location));
                step.or_default().in_loop = self.loops + 1;
            }
        }
        // The next round may use a location again that this one has had under no name.
        for event in round.own_events(execution).filter(|it| it.location < Some(start.locations)) {
            let key = self.key(start, event.source, event.location);
            if key.1 != event.location {
                self.steps.insert((key.0, event.location), self.steps[&key].clone());
            }
        }
        self.old_locations = Some(start.locations).filter(|&count| count > 0);
        self.taken_to_wait.take_if(|_| news.step || news.value);
        news
    }

    pub fn forget_states(&mut self) {
        self.states.clear();
        self.words.clear();
    }

    pub fn has_states(&self) -> bool {
        !self.states.is_empty()
    }

    /// Keeps the state of the running thread, which is at a hint.
    pub fn keep_state(&mut self, thread: &ThreadState) {
        if self.states.len() == STATES {
            self.forget_states();
        }
        let start = self.words.len();
        if thread.copy_words(&mut self.words) {
            self.states.push((self.last_hint, start..self.words.len()));
        }
    }

    /// How many hints ago, less one, the running thread was last in the state that it is in now.
    pub fn find_state(&self, thread: &ThreadState) -> Option<u32> {
        let is_same =
            |kept: &[usize]| thread.words(0).is_some_and(|words| words.eq(kept.iter().copied()));
        let mut states = self.states.iter().rev();
        states.position(|(_, range)| is_same(&self.words[range.clone()])).map(|age| age as u32)
    }

    /// Where the round began that followed the state of this age.
    pub fn after_state(&self, age: u32) -> Option<RoundStart> {
        Some(self.states.iter().rev().nth(age as usize)?.0)
    }
}
