//! One object's part in a stream: its sweep, and behind that its verifier.

use std::ops::Range;

use super::chunk::{Id, Store};
use super::outcome::{Stop, Tally};
use super::residue::Residue;
use super::sweep::{Sweep, UNSTAMPED};
use super::verifier::Verifier;
use crate::error::Place;
use crate::replicas::{Replicas, Use};
use crate::{Error, History};

pub(super) struct Object {
    /// An empty history, with the model's name and parameters.
    pub header: History,
    pub is_built_in: bool,
    pub sweep: Sweep,
    pub residue: Residue,
    verifier: Verifier,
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

    pub fn new(
        header: History,
        model: Box<dyn Replicas>,
        is_built_in: bool,
        distinct: bool,
    ) -> Self {
        Self {
            header,
            is_built_in,
            residue: Residue::new(model.discipline(), distinct),
            sweep: Sweep::new(model),
            verifier: Verifier::default(),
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

    #[inline]
    pub fn receive(&mut self, store: &Store, id: Id) -> Result<(), Stop> {
        let row = store.row(id);
        let (thread, event) = (row.thread, row.event);
        if self.returns.len() <= thread {
            self.returns.resize(thread + 1, 0);
        }
        let previous = std::mem::replace(&mut self.returns[thread], event.ret);
        if event.call < previous || event.ret < event.call || event.ret == u64::MAX {
            let cause = format!(
                "{} of thread {thread} lasts from {} to {}, and the operation before it until {previous}",
                event.name, event.call, event.ret
            );
            return Err(Error::new(Place::Whole, cause).into());
        }
        if event.ret < self.verifier.latest_call {
            return Err(Stop::Unknown(format!(
                "{} of thread {thread} was taken to be asleep, and its place is forgotten",
                event.name
            )));
        }
        self.is_overtaken |= event.call < self.swept_until;
        self.has_commits |= event.commit.is_some();
        self.tally.received += 1;
        Ok(self.sweep.add(store, thread, id)?)
    }

    pub fn rewind(&mut self, store: &Store) -> Result<(), Error> {
        self.sweep.rewind(store, self.residue.until)
    }

    /// Whether to remember all that there is room for: its hints have not proved good, or a late
    /// violation could not be told from a wrong guess.
    pub fn is_wary(&self, store: &Store) -> bool {
        let write = self.sweep.trail.iter().take(Self::LOOKAHEAD).find(|placed| !placed.read_only);
        let is_opaque = write.is_some_and(|placed| {
            let used = self.sweep.model.use_of(store.row(placed.id).call());
            matches!(used, Use::Writes(change) if !self.residue.can_follow(&change))
        });
        self.searched.end > 0 || is_opaque || (write.is_some() && !self.has_commits)
    }

    /// Verifies and forgets the first `count` operations of the trail, or as many of them as leave
    /// a state in which a history may end.
    pub fn settle(&mut self, store: &mut Store, count: usize) -> Result<(), Error> {
        let Sweep { trail, model, .. } = &mut self.sweep;
        let count = trail.range(..count).rposition(|placed| placed.may_end).map_or(0, |at| at + 1);
        for placed in trail.range(..count) {
            let row = store.row(placed.id);
            match self.verifier.verify(store, &mut **model, placed.id, placed.choice) {
                Ok(change) => self.residue.note(placed.id, row, self.verifier.verified, change),
                Err(reason) => {
                    let cause = format!(
                        "the verifier refused {} of thread {} ({reason}): the model's step is not a \
                         function of its inputs, or it changes the state in a read or a refusal",
                        row.event.name, row.thread
                    );
                    return Err(Error::new(Place::Whole, cause));
                }
            }
        }
        self.residue.keep(store);
        self.count(count);
        self.sweep.trail.drain(..count).for_each(|placed| store.forget(placed.id));
        Ok(())
    }

    /// Adds the first `count` operations of the trail to the tally.
    fn count(&mut self, count: usize) {
        let Tally { verified, overlapped, placements, .. } = &mut self.tally;
        *verified = self.verifier.verified;
        let writes =
            self.sweep.trail.range(count..).take(Self::LOOKAHEAD).filter(|it| !it.read_only);
        let mut lowest_later = writes.map(|placed| placed.stamp).min().unwrap_or(UNSTAMPED);
        for placed in self.sweep.trail.range(..count).rev() {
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
        self.verifier.is_complete(&*self.sweep.model, self.tally.received)
    }
}
