//! What is kept of forgotten operations: the writes that the state still consists of.
//!
//! The order that was verified is one of many. That no order of the window continues *it* is no
//! violation yet, because another might have left a different state. The summary says what every
//! order of the forgotten operations agrees on.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::chunk::{Event, Stored};
use super::store::{Id, Row, Store};
use crate::{Change, Discipline, Value};

/// A forgotten write.
#[derive(Clone)]
pub(super) struct Kept {
    pub thread: usize,
    pub event: Event,
    /// Its arguments and its result, packed.
    pub values: SmallVec<[u64; 2]>,
    pub has_sync: bool,
    /// Its place in the verified order.
    pub position: u64,
}

impl Kept {
    #[inline(always)]
    fn new(row: Row<'_>, position: u64) -> Self {
        let (event, values) = (row.event.event(), SmallVec::from_slice(row.packed_values()));
        Self { thread: row.thread, event, values, has_sync: row.event.has_sync(), position }
    }
}

/// A write that is still in the store, with its position. Most are soon undone, and never copied.
type Fresh = (Id, u64);

/// One part of a keyed state.
struct Part {
    /// `None` if the last write cleared it.
    last: Option<Box<Kept>>,
    /// What is to become of `last`, if it has been written since it was kept.
    fresh: Option<Option<Fresh>>,
    /// Whether every other write to it returned before the last was called.
    is_sure: bool,
    /// Every write to it returned before this.
    until: u64,
}

pub(super) struct Summary {
    discipline: Option<Discipline>,
    /// Whether no two additions have the same value, so that results tell which are left.
    distinct: bool,
    /// The additions whose values are still inside, the oldest first.
    inside: VecDeque<Kept>,
    /// The newest of those, which are not in `inside` yet.
    fresh: VecDeque<Fresh>,
    parts: FxHashMap<Value, Part>,
    /// The keys of the parts that have something fresh.
    written: Vec<Value>,
    /// At this many parts the cleared ones are dropped.
    tidy_at: usize,
    /// What `Part::until` and `Part::is_sure` are for any key that has no part.
    cleared_until: u64,
    cleared_are_sure: bool,
    /// By thread, whether it made a write that is kept nowhere and may have left its origin.
    writers: Vec<bool>,
    /// Whether there was a write of which the model tells nothing.
    opaque: bool,
    /// Every forgotten operation returned before this.
    pub until: u64,
    /// And every forgotten write before this.
    pub writes_until: u64,
}

impl Summary {
    const FEW_PARTS: usize = 4096;

    pub fn new(discipline: Option<Discipline>, distinct: bool) -> Self {
        Self {
            discipline,
            distinct,
            inside: VecDeque::new(),
            fresh: VecDeque::new(),
            parts: FxHashMap::default(),
            written: Vec::new(),
            tidy_at: Self::FEW_PARTS,
            cleared_until: 0,
            cleared_are_sure: true,
            writers: Vec::new(),
            opaque: false,
            until: 0,
            writes_until: 0,
        }
    }

    /// Whether forgetting such a write leaves it able to tell what every order agrees on.
    #[inline(always)]
    pub fn can_follow(&self, change: &Change) -> bool {
        match change {
            Change::Adds | Change::Removes | Change::Replaces => {
                self.distinct && self.discipline.is_some()
            }
            Change::Unknown => false,
            _ => self.discipline.is_none(),
        }
    }

    /// Takes the next operation of the verified order. It must stay in the store until the next
    /// [`keep`](Self::keep).
    #[inline(always)]
    pub fn note(&mut self, row: Row<'_>, position: u64, change: Option<&Change>) {
        self.until = self.until.max(row.event.ret + 1);
        let (Some(change), id) = (change, row.id) else { return };
        self.writes_until = self.writes_until.max(row.event.ret + 1);
        self.opaque |= !self.can_follow(change);
        match change {
            Change::Adds => self.fresh.push_back((id, position)),
            Change::Removes => self.remove(),
            Change::Replaces => {
                self.remove();
                self.fresh.push_back((id, position));
            }
            Change::Sets(key) => self.write(key, row.event, Some((id, position))),
            Change::Clears(key) => self.write(key, row.event, None),
            Change::Commutes | Change::Unknown => {
                self.writers.resize(self.writers.len().max(row.thread + 1), false);
                self.writers[row.thread] = true;
            }
        }
    }

    #[inline(always)]
    fn remove(&mut self) {
        match self.discipline {
            Some(Discipline::Lifo) if self.fresh.is_empty() => {
                self.inside.truncate(self.inside.len().saturating_sub(1))
            }
            Some(Discipline::Lifo) => _ = self.fresh.pop_back(),
            _ if self.inside.is_empty() => _ = self.fresh.pop_front(),
            _ => _ = self.inside.pop_front(),
        }
    }

    fn write(&mut self, key: &Value, event: &Stored, last: Option<Fresh>) {
        let new = Part { last: None, fresh: None, is_sure: true, until: self.cleared_until };
        let part = match self.parts.get_mut(key) {
            Some(part) => part,
            None => self.parts.entry(key.clone()).or_insert(new),
        };
        (part.is_sure, part.until) = (part.until <= event.call, part.until.max(event.ret + 1));
        if part.fresh.replace(last).is_none() {
            self.written.push(key.clone());
        }
    }

    /// Copies what it needs of the operations that it has taken.
    pub fn keep(&mut self, store: &Store) {
        let kept = |(id, position)| Kept::new(store.row(id), position);
        self.inside.extend(self.fresh.drain(..).map(kept));
        for key in self.written.drain(..) {
            let part = self.parts.get_mut(&key).expect("a written part stays until now");
            part.last = part.fresh.take().flatten().map(|fresh| kept(fresh).into());
        }
        if self.parts.len() >= self.tidy_at {
            self.drop_cleared_parts();
        }
    }

    /// A run that uses ever new keys must not keep each.
    #[cold]
    fn drop_cleared_parts(&mut self) {
        self.parts.retain(|_, part| {
            if part.last.is_none() {
                self.cleared_until = self.cleared_until.max(part.until);
                self.cleared_are_sure &= part.is_sure;
            }
            part.last.is_some()
        });
        self.tidy_at = Self::FEW_PARTS.max(2 * self.parts.len());
    }

    /// The writes that the state consists of, in the verified order, each with its part.
    pub fn kept(&self) -> Vec<(Option<&Value>, &Kept)> {
        let parts =
            self.parts.iter().filter_map(|(key, part)| Some((Some(key), part.last.as_deref()?)));
        let mut kept: Vec<_> = self.inside.iter().map(|kept| (None, kept)).chain(parts).collect();
        kept.sort_unstable_by_key(|(_, kept)| kept.position);
        kept
    }

    /// Marks the threads whose origins the state may hold.
    pub fn mark_threads(&self, marks: &mut [bool]) {
        let parts = self.parts.values().filter_map(|part| part.last.as_deref());
        self.inside.iter().chain(parts).for_each(|kept| marks[kept.thread] = true);
        marks.iter_mut().zip(&self.writers).for_each(|(mark, wrote)| *mark |= wrote);
    }

    /// Whether nothing can be said of the state that another order would have left.
    pub fn is_opaque(&self) -> bool {
        self.opaque
    }

    pub fn is_container(&self) -> bool {
        self.discipline.is_some()
    }

    /// Whether something called at `call` may come before a forgotten write.
    pub fn may_precede_a_write(&self, call: u64) -> bool {
        call < self.writes_until
    }

    /// Whether something called at `call` may come before a forgotten write to `key`.
    pub fn may_precede_a_write_to(&self, key: &Value, call: u64) -> bool {
        call < self.parts.get(key).map_or(self.cleared_until, |part| part.until)
    }

    /// Whether every order of the forgotten operations leaves the same at `key`.
    pub fn is_sure_of(&self, key: &Value) -> bool {
        self.parts.get(key).map_or(self.cleared_are_sure, |part| part.is_sure)
    }

    pub fn is_sure_of_every_part(&self) -> bool {
        self.cleared_are_sure && self.parts.values().all(|part| part.is_sure)
    }
}
