//! Events as threads hand them on, and the place where they stay until they are forgotten.

use crate::model::Operations;
use crate::replicas::Call;
use crate::{Link, Origin, Value};

/// An operation that has returned, apart from its lists.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// As [`Stream::declare`](super::Stream::declare) numbered it.
    pub object: u32,
    /// The operation's name.
    pub name: &'static str,
    /// When it was called. A precedes B when A's `ret` is less than B's `call`.
    pub call: u64,
    /// When it returned.
    pub ret: u64,
    /// Its thread's own clock at the call: positive, and greater than at any earlier call.
    pub tick: u64,
    /// A hint: the stamp of its commit point.
    pub commit: Option<u64>,
    /// Whether another thread's step commits it.
    pub external: bool,
}

/// An event, and where its lists end. They start where those of the event before end.
#[derive(Debug)]
struct Stored {
    event: Event,
    values: u32,
    clocks: u32,
    links: u32,
}

/// Some of one thread's events, in the order of their returns.
#[derive(Debug, Default)]
pub struct Chunk {
    events: Vec<Stored>,
    values: Vec<Value>,
    clocks: Vec<u64>,
    links: Vec<Link>,
    /// What the values own.
    heap: usize,
}

fn heap_of(value: &Value) -> usize {
    match value {
        Value::Str(text) => 16 + text.capacity(),
        Value::List(items) => {
            16 + size_of_val(&items[..]) + items.iter().map(heap_of).sum::<usize>()
        }
        _ => 0,
    }
}

impl Chunk {
    /// Gives the next event an argument, or after those its result.
    #[inline(always)]
    pub fn value(&mut self, value: Value) {
        if matches!(value, Value::Str(_) | Value::List(_)) {
            self.heap += heap_of(&value);
        }
        self.values.push(value);
    }

    /// Gives the next event a link.
    #[inline(always)]
    pub fn link(&mut self, link: Link) {
        self.links.push(link);
    }

    /// Ends an event, which must have been given a result. `sync` has, for each thread, the latest
    /// tick that happens before the return. If it is empty the event has no duties.
    #[inline(always)]
    pub fn push(&mut self, event: Event, sync: &[u64]) {
        self.clocks.extend_from_slice(sync);
        let [values, clocks, links] =
            [self.values.len(), self.clocks.len(), self.links.len()].map(|len| len as u32);
        self.events.push(Stored { event, values, clocks, links });
    }

    /// The number of events.
    #[inline]
    pub fn len(&self) -> usize {
        self.events.len()
    }

    /// Whether it has no events.
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    fn bytes(&self) -> usize {
        fn room<T>(list: &Vec<T>) -> usize {
            list.capacity() * size_of::<T>()
        }
        room(&self.events) + room(&self.values) + room(&self.clocks) + room(&self.links) + self.heap
    }

    /// A chunk that was taken early from a slow thread would hold far more than it needs.
    fn shrink_if_sparse(&mut self) {
        if self.events.len() < self.events.capacity() / 4 {
            self.events.shrink_to_fit();
            self.values.shrink_to_fit();
            self.clocks.shrink_to_fit();
            self.links.shrink_to_fit();
        }
    }

    fn clear(&mut self) {
        self.events.clear();
        if self.heap == 0 {
            // They own nothing, and this spares a call for each.
            self.values.drain(..).for_each(std::mem::forget);
        }
        self.values.clear();
        self.clocks.clear();
        self.links.clear();
        self.heap = 0;
    }
}

/// An event in a [`Store`]: its chunk's slot in the high half, and its index in the low half.
pub(super) type Id = usize;

const HALF: u32 = usize::BITS / 2;
const LOW: usize = (1 << HALF) - 1;

/// An event with its lists.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub thread: usize,
    pub event: &'a Event,
    chunk: &'a Chunk,
    index: usize,
}

impl<'a> Row<'a> {
    #[inline(always)]
    fn part<T>(self, list: &'a [T], end: impl Fn(&Stored) -> u32) -> &'a [T] {
        let start = self.chunk.events.get(self.index.wrapping_sub(1)).map_or(0, &end);
        &list[start as usize..end(&self.chunk.events[self.index]) as usize]
    }

    #[inline(always)]
    pub fn call(self) -> Call<'a> {
        let values = self.part(&self.chunk.values, |stored| stored.values);
        let (result, args) = values.split_last().expect("an event has a result");
        Call { name: self.event.name, args, result }
    }

    #[inline(always)]
    pub fn sync(self) -> &'a [u64] {
        self.part(&self.chunk.clocks, |stored| stored.clocks)
    }

    #[inline(always)]
    pub fn links(self) -> &'a [Link] {
        self.part(&self.chunk.links, |stored| stored.links)
    }
}

#[derive(Default)]
struct Slot {
    thread: usize,
    chunk: Chunk,
    /// How many of its events are not forgotten.
    live: usize,
}

/// The chunks that still have an event to remember, and emptied ones to use again.
#[derive(Default)]
pub(super) struct Store {
    slots: Vec<Slot>,
    vacant: Vec<usize>,
    spare: Vec<Chunk>,
    bytes: usize,
}

impl Store {
    /// What an event costs outside its chunk, in a lane or on the trail.
    const PER_EVENT: usize = 64;
    const MOST_SPARE: usize = 16;

    fn bytes_of(chunk: &Chunk) -> usize {
        size_of::<Slot>() + chunk.bytes() + Self::PER_EVENT * chunk.len()
    }

    /// Keeps a chunk that is not empty, and gives its events.
    pub fn add(&mut self, thread: usize, mut chunk: Chunk) -> std::ops::Range<Id> {
        chunk.shrink_if_sparse();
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
        let (Slot { thread, chunk, .. }, index) = (&self.slots[id >> HALF], id & LOW);
        Row { thread: *thread, event: &chunk.events[index].event, chunk, index }
    }

    #[inline]
    pub fn forget(&mut self, id: Id) {
        let slot = &mut self.slots[id >> HALF];
        slot.live -= 1;
        if slot.live == 0 {
            self.vacate(id >> HALF);
        }
    }

    #[cold]
    fn vacate(&mut self, slot: usize) {
        let mut chunk = std::mem::take(&mut self.slots[slot].chunk);
        self.bytes -= Self::bytes_of(&chunk);
        self.vacant.push(slot);
        if self.spare.len() < Self::MOST_SPARE {
            chunk.clear();
            self.spare.push(chunk);
        }
    }

    pub fn spare(&mut self) -> Chunk {
        self.spare.pop().unwrap_or_default()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

/// The origin of an operation of `thread`. Without duties all are equal, as in a history.
#[inline(always)]
pub(super) fn origin(thread: usize, event: &Event, has_duties: bool) -> Origin {
    if has_duties { Origin::new(thread as u32, event.tick) } else { Origin::default() }
}

#[inline(always)]
pub(super) fn covers(sync: &[u64], origin: Origin) -> bool {
    sync.is_empty() || sync.get(origin.thread() as usize).copied().unwrap_or(0) >= origin.count()
}

pub(super) fn precedes(first: (usize, &Event), second: (usize, &Event)) -> bool {
    first.1.ret < second.1.call || (first.0 == second.0 && first.1.tick < second.1.tick)
}

impl Operations for Store {
    fn origin(&self, op: Id) -> Origin {
        let row = self.row(op);
        origin(row.thread, row.event, !row.sync().is_empty())
    }

    fn has_seen(&self, op: Id, origin: Origin) -> bool {
        covers(self.row(op).sync(), origin)
    }

    fn precedes(&self, first: Id, second: Id) -> bool {
        let [first, second] = [first, second].map(|id| self.row(id));
        precedes((first.thread, first.event), (second.thread, second.event))
    }
}
