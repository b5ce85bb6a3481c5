//! One object's part in a stream: its sweep, and behind that its verifier.

use std::ops::Range;

use super::candidates::Candidates;
use super::chunk::Stored;
use super::lanes::Lanes;
use super::outcome::{Stop, Tally};
use super::packed::Unpacker;
use super::store::{Id, Store};
use super::summary::Summary;
use crate::erased::{AnyModel, SharedModel};
use crate::error::Place;
use crate::rules::sweep::UNSTAMPED;
use crate::verify::{Position, Verifier};
use crate::{Error, History};

pub(super) struct Object {
    /// An empty history, with the model's name and parameters.
    pub header: History,
    pub is_built_in: bool,
    pub model: SharedModel,
    pub lanes: Lanes,
    pub summary: Summary,
    pub candidates: Candidates,
    pub verifier: Verifier<'static>,
    /// Whether the tally says how operations were placed, and not only how many there were.
    pub counts_placements: bool,
    pub tally: Tally,
    pub annotation_fault: Option<String>,
    /// By thread, when its last operation returned.
    returns: Vec<u64>,
    /// The sweep has taken every operation that was called before this to have arrived.
    pub swept_until: u64,
    /// Whether one has arrived since.
    pub is_overtaken: bool,
    has_commits: bool,
    /// How many operations it had received at its last search, and must have for the next.
    pub searched: Range<u64>,
    /// How many it had received in the round before.
    pub received_before: u64,
    /// For how many rounds it has been stuck while a thread slept.
    pub rounds_stuck: u64,
    /// Whether it is in the stream's list of objects with something in memory.
    pub is_listed: bool,
}

impl Object {
    /// How far past what it forgets it looks for a write that was overtaken.
    const LOOKAHEAD: usize = 256;
    /// How many events the verifier brings into the cache at a time.
    const WARMED: usize = 128;

    pub fn new(
        header: History,
        model: Box<dyn AnyModel>,
        is_built_in: bool,
        distinct: bool,
    ) -> Self {
        let (discipline, (model, initial)) = (model.discipline(), model.share());
        Self {
            header,
            is_built_in,
            summary: Summary::new(discipline, distinct),
            model,
            lanes: Lanes::new(initial.detach()),
            candidates: Candidates::Unneeded,
            verifier: Verifier::new(initial),
            counts_placements: false,
            tally: Tally::default(),
            annotation_fault: None,
            returns: Vec::new(),
            swept_until: 0,
            is_overtaken: false,
            has_commits: false,
            searched: 0..0,
            received_before: 0,
            rounds_stuck: 0,
            is_listed: false,
        }
    }

    #[inline(always)]
    pub fn receive(&mut self, store: &mut Store, id: Id, room: &mut Unpacker) -> Result<(), Stop> {
        let row = store.row(id);
        let (thread, event) = (row.thread, row.event);
        if self.returns.len() <= thread {
            self.returns.resize(thread + 1, 0);
        }
        let previous = std::mem::replace(&mut self.returns[thread], event.ret);
        if event.call < previous || event.ret < event.call || event.ret == u64::MAX {
            return Err(impossible_times(thread, event, previous));
        }
        if event.ret < self.verifier.latest_call() {
            return Err(too_late(thread, event));
        }
        self.is_overtaken |= event.call < self.swept_until;
        self.has_commits |= event.stamp != UNSTAMPED;

        let values = room.unpack(row.packed_values());
        let (result, args) = values.split_last().expect("an event has a result");
        let parsed = self.model.borrow_mut().push(event.name, args, Some(result));
        let (ordinal, read_only) = parsed.map_err(|cause| Error::new(Place::Whole, cause))?;
        store.event_mut(id).set_received(ordinal, read_only);
        self.tally.received += 1;
        self.lanes.add(store, thread, id);
        Ok(())
    }

    pub fn rewind(&mut self, store: &Store) {
        self.lanes.rewind(store, self.verifier.state().detach(), self.summary.until);
    }

    /// Whether the first write among the first `count` operations of the trail, if there is one, is
    /// one that the summary cannot follow.
    fn has_opaque_write(&self, store: &Store, count: usize) -> Option<bool> {
        let write = self.lanes.trail.iter().take(count).find(|placed| !placed.read_only)?;
        Some(
            !self
                .summary
                .can_follow(&self.model.borrow().change(store.row(write.id).event.ordinal)),
        )
    }

    /// Whether to remember all that there is room for: its hints have not proved good, or a late
    /// violation would be harder to tell from a wrong guess.
    pub fn is_wary(&self, store: &Store) -> bool {
        let is_opaque = self.has_opaque_write(store, Self::LOOKAHEAD);
        self.searched.end > 0 || is_opaque.is_some_and(|is_opaque| is_opaque || !self.has_commits)
    }

    /// Takes the candidates past the first `count` operations of the trail, which are to be forgotten.
    /// Every operation that was called before `certain` has arrived.
    fn keep_candidates(&mut self, store: &Store, count: usize, certain: u64) {
        if let Candidates::Unneeded = self.candidates {
            match self.has_opaque_write(store, count) {
                None => return,
                Some(true) => self.candidates = Candidates::start(self.verifier.state().detach()),
                Some(false) => self.candidates = Candidates::Lost,
            }
        }
        if let Candidates::Following(_) = self.candidates {
            match self.lanes.trail.range(..count).map(|placed| placed.ret + 1).max() {
                None => {}
                Some(until) if until > certain => self.candidates = Candidates::Lost,
                Some(until) => self.follow_candidates(store, until),
            }
        }
    }

    pub fn follow_candidates(&mut self, store: &Store, until: u64) {
        self.candidates.follow(store, self.lanes.ids(), until);
    }

    /// Verifies and forgets the first `count` operations of the trail, or as many of them as leave
    /// a state in which a history may end. Every operation that was called before `certain` has
    /// arrived; 0 is always true, and gives up the candidates.
    pub fn settle(&mut self, store: &mut Store, count: usize, certain: u64) -> Result<(), Error> {
        let may_end = self.lanes.trail.range(..count).rposition(|placed| placed.may_end);
        let Some(count) = may_end.map(|last| last + 1) else { return Ok(()) };
        self.keep_candidates(store, count, certain);
        let trail = &self.lanes.trail;
        for (index, placed) in trail.range(..count).enumerate() {
            if index % Self::WARMED == 0 {
                store.warm(trail.range(index..count).take(Self::WARMED).map(|placed| placed.id));
            }
            let (row, mut change) = (store.row(placed.id), None);
            let &Stored { ordinal, tick, call, ret, .. } = row.event;
            let at = Position { thread: row.thread, tick, call, ret: Some(ret), after: &[] };
            if let Err(reason) =
                store.step(row, placed.choice, |step| self.verifier.step(ordinal, at, step))
            {
                let cause = format!(
                    "the verifier refused {} of thread {} ({reason}): the model's step is not a \
                     function of its inputs, or it changes the state in a read or a refusal",
                    row.event.name, row.thread
                );
                return Err(Error::new(Place::Whole, cause));
            }
            self.model.borrow_mut().forget(ordinal, &mut change);
            self.summary.note(row, self.verifier.returned(), change.as_ref());
        }
        self.summary.keep(store);
        self.tally.verified = self.verifier.returned();
        if self.counts_placements {
            self.count(count);
        }
        self.lanes.trail.range(..count).for_each(|placed| store.forget(placed.id));
        self.lanes.trail.drain(..count);
        self.lanes.tidy();
        self.model.borrow_mut().tidy();
        Ok(())
    }

    /// Adds the first `count` operations of the trail to the tally.
    fn count(&mut self, count: usize) {
        let Tally { overlapped, placements, .. } = &mut self.tally;
        let writes =
            self.lanes.trail.range(count..).take(Self::LOOKAHEAD).filter(|it| !it.read_only);
        let mut lowest_later = writes.map(|placed| placed.stamp).min().unwrap_or(UNSTAMPED);
        for placed in self.lanes.trail.range(..count).rev() {
            *overlapped += u64::from(placed.overlapped);
            let overtakes = placed.stamp == UNSTAMPED || lowest_later < placed.stamp;
            if placed.read_only {
                placements.read_only += u64::from(placed.by_rules);
                placements.in_hindsight += u64::from(placed.by_rules && overtakes);
            } else {
                lowest_later = lowest_later.min(placed.stamp);
                placements.inserted += u64::from(placed.by_rules && overtakes && self.has_commits);
                placements.appended += u64::from(placed.by_rules && !overtakes);
            }
        }
    }

    pub fn is_verified(&self) -> bool {
        self.verifier.finish(self.tally.received).is_ok()
    }
}

#[cold]
fn impossible_times(thread: usize, Stored { name, call, ret, .. }: &Stored, previous: u64) -> Stop {
    let cause = format!(
        "{name} of thread {thread} lasts from {call} to {ret}, and the operation before it until {previous}"
    );
    Error::new(Place::Whole, cause).into()
}

#[cold]
fn too_late(thread: usize, Stored { name, .. }: &Stored) -> Stop {
    Stop::Unknown(format!(
        "{name} of thread {thread} returned after the operations around it had been checked and discarded"
    ))
}
