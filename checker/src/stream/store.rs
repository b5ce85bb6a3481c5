//! Where events stay until they are forgotten.

use super::chunk::{Chunk, Event, Stored};
use crate::model::{Operations, Streamed, covers};
use crate::{Link, Origin, Step, Value};

/// An event in a [`Store`]: its chunk's slot in the high half, and its index in the low half.
pub(super) type Id = usize;

const HALF: u32 = usize::BITS / 2;
const LOW: usize = (1 << HALF) - 1;

/// An event with its lists.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub id: Id,
    pub thread: usize,
    pub event: &'a Stored,
    chunk: &'a Chunk,
}

impl<'a> Row<'a> {
    #[inline(always)]
    pub fn packed_values(self) -> &'a [u64] {
        self.chunk.values(self.id & LOW)
    }

    #[inline(always)]
    pub fn sync(self) -> &'a [u64] {
        self.chunk.sync(self.event)
    }

    #[inline(always)]
    pub fn links(self) -> impl Iterator<Item = Link> + Clone {
        self.chunk.links(self.event)
    }

    #[inline(always)]
    fn origin(self) -> Origin {
        origin(self.thread, self.event.tick, self.event.has_sync())
    }
}

#[derive(Default)]
struct Slot {
    thread: usize,
    chunk: Chunk,
    /// How many of its events are not forgotten.
    live: usize,
}

/// Copies of the chunks that still have an event to remember, and emptied chunks to use again.
#[derive(Default)]
pub(super) struct Store {
    slots: Vec<Slot>,
    vacant: Vec<usize>,
    spare: Vec<Chunk>,
    bytes: usize,
}

impl Store {
    /// What an event costs outside its chunk: in a lane or on the trail, and as its model has read
    /// it, where each value may be there again.
    const PER_EVENT: usize = 96;
    const MOST_SPARE: usize = 16;

    fn bytes_of(chunk: &Chunk) -> usize {
        let outside = Self::PER_EVENT * chunk.len() + size_of::<Value>() * chunk.value_words;
        size_of::<Slot>() + chunk.bytes() + outside
    }

    /// Keeps the events of a chunk that is not empty, and gives them.
    ///
    /// A chunk has room for as much as its thread ever put in one, and is often taken far from full.
    /// The copy wastes nothing, and brings the events over from the other core in one go.
    pub fn add(&mut self, thread: usize, mut filled: Chunk) -> std::ops::Range<Id> {
        let chunk = filled.clone();
        if self.spare.len() < Self::MOST_SPARE {
            filled.clear();
            self.spare.push(filled);
        }
        self.bytes += Self::bytes_of(&chunk);
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(Slot::default());
            self.slots.len() - 1
        });
        let live = chunk.len();
        assert!(slot < LOW && live < LOW, "too many events for this machine's words");
        self.slots[slot] = Slot { thread, chunk, live };
        slot << HALF..(slot << HALF) + live
    }

    #[inline(always)]
    pub fn row(&self, id: Id) -> Row<'_> {
        let Slot { thread, chunk, .. } = &self.slots[id >> HALF];
        Row { id, thread: *thread, event: &chunk.events[id & LOW], chunk }
    }

    #[inline(always)]
    pub fn event_mut(&mut self, id: Id) -> &mut Stored {
        &mut self.slots[id >> HALF].chunk.events[id & LOW]
    }

    /// Brings these events back into the cache. Here the misses overlap, and between the steps of a
    /// model each would be waited for.
    pub fn warm(&self, ids: impl Iterator<Item = Id>) {
        let first = |id| self.row(id).sync().first().copied().unwrap_or(0);
        std::hint::black_box(ids.map(first).fold(0, u64::wrapping_add));
    }

    /// Gives `action` the step of `row` with this choice.
    #[inline(always)]
    pub fn step<R>(&self, row: Row<'_>, choice: u32, action: impl FnOnce(&mut Step<'_>) -> R) -> R {
        let streamed = Streamed { operations: self, origin: row.origin(), sync: row.sync() };
        action(&mut Step::of(&streamed, row.id, choice))
    }

    #[inline(always)]
    pub fn forget(&mut self, id: Id) {
        let slot = &mut self.slots[id >> HALF];
        slot.live -= 1;
        if slot.live == 0 {
            self.vacate(id >> HALF);
        }
    }

    #[cold]
    fn vacate(&mut self, slot: usize) {
        let chunk = std::mem::take(&mut self.slots[slot].chunk);
        self.bytes -= Self::bytes_of(&chunk);
        self.vacant.push(slot);
    }

    pub fn spare(&mut self) -> Chunk {
        self.spare.pop().unwrap_or_default()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

/// The origin of an operation of `thread`. Without sync views all are equal, as in a history.
#[inline(always)]
pub(super) fn origin(thread: usize, tick: u64, has_sync: bool) -> Origin {
    if has_sync { Origin::new(thread as u32, tick) } else { Origin::default() }
}

pub(super) fn precedes(first: (usize, &Event), second: (usize, &Event)) -> bool {
    first.1.ret < second.1.call || (first.0 == second.0 && first.1.tick < second.1.tick)
}

impl Operations for Store {
    fn origin(&self, op: Id) -> Origin {
        self.row(op).origin()
    }

    fn has_seen(&self, op: Id, origin: Origin) -> bool {
        covers(self.row(op).sync(), origin)
    }

    fn precedes(&self, first: Id, second: Id) -> bool {
        let [first, second] = [first, second].map(|id| self.row(id));
        precedes((first.thread, &first.event.event()), (second.thread, &second.event.event()))
    }
}
