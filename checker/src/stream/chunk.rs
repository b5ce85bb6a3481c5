//! Events as threads hand them on. They pass from one core's cache to another's, so they are small.

use super::packed::Packed;
use crate::Link;
use crate::rules::sweep::UNSTAMPED;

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

/// An event in the size of a cache line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stored {
    pub name: &'static str,
    pub call: u64,
    pub ret: u64,
    pub tick: u64,
    pub stamp: u64,
    pub object: u32,
    /// Its number among its object's operations, once that has received it. It wraps.
    pub ordinal: u32,
    /// Where its words start: the sync view, the links, the arguments and the result.
    start: u32,
    threads: u16,
    links: u8,
    flags: u8,
}

impl Stored {
    const EXTERNAL: u8 = 1;
    const READ_ONLY: u8 = 2;

    pub fn event(&self) -> Event {
        let Self { object, name, call, ret, tick, stamp, flags, .. } = *self;
        let (commit, external) =
            ((stamp != UNSTAMPED).then_some(stamp), flags & Self::EXTERNAL != 0);
        Event { object, name, call, ret, tick, commit, external }
    }

    /// Notes what its object has made of it.
    #[inline(always)]
    pub fn set_received(&mut self, ordinal: u32, read_only: bool) {
        self.ordinal = ordinal;
        self.flags |= u8::from(read_only) * Self::READ_ONLY;
    }

    #[inline(always)]
    pub fn is_read_only(&self) -> bool {
        self.flags & Self::READ_ONLY != 0
    }

    #[inline(always)]
    pub fn has_sync(&self) -> bool {
        self.threads > 0
    }

    #[inline(always)]
    fn links_start(&self) -> usize {
        self.start as usize + usize::from(self.threads)
    }

    #[inline(always)]
    fn values_start(&self) -> usize {
        self.links_start() + 2 * usize::from(self.links)
    }
}

/// Some of one thread's events, in the order of their returns.
#[derive(Clone, Debug, Default)]
pub struct Chunk {
    pub(super) events: Vec<Stored>,
    words: Vec<u64>,
    /// How many of those are values.
    pub(super) value_words: usize,
}

impl Chunk {
    /// Adds an event. `values` are its arguments and then its result. `sync` has, for each thread,
    /// the latest tick that happens before the return; if it is empty its synchronisation is not checked.
    ///
    /// Links are hints, so the first 255 will do, and their objects lose the highest bit.
    #[inline(always)]
    pub fn push(&mut self, event: Event, values: &Packed, links: &[Link], sync: &[u64]) {
        let Event { object, name, call, ret, tick, commit, external } = event;
        let links = &links[..links.len().min(u8::MAX.into())];
        let start = u32::try_from(self.words.len()).expect("a chunk is small");
        // So few that a call of `memcpy` would cost more.
        sync.iter().for_each(|&tick| self.words.push(tick));
        for link in links {
            self.words.extend([link.object << 1 | u64::from(link.is_read), link.generation]);
        }
        values.0.iter().for_each(|&word| self.words.push(word));
        self.value_words += values.0.len();
        self.events.push(Stored {
            name,
            call,
            ret,
            tick,
            stamp: commit.unwrap_or(UNSTAMPED),
            object,
            ordinal: 0,
            start,
            threads: sync.len().try_into().expect("a stream stops long before so many threads"),
            links: links.len() as u8,
            flags: u8::from(external) * Stored::EXTERNAL,
        });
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

    #[inline(always)]
    pub(super) fn sync(&self, event: &Stored) -> &[u64] {
        &self.words[event.start as usize..event.links_start()]
    }

    #[inline(always)]
    pub(super) fn links(&self, event: &Stored) -> impl Iterator<Item = Link> + Clone + use<'_> {
        let (pairs, _) = self.words[event.links_start()..event.values_start()].as_chunks();
        pairs.iter().map(|&[object, generation]| Link {
            object: object >> 1,
            generation,
            is_read: object & 1 == 1,
        })
    }

    /// The packed arguments and result of the event at `index`.
    #[inline(always)]
    pub(super) fn values(&self, index: usize) -> &[u64] {
        let end = self.events.get(index + 1).map_or(self.words.len(), |next| next.start as usize);
        &self.words[self.events[index].values_start()..end]
    }

    pub(super) fn bytes(&self) -> usize {
        self.events.capacity() * size_of::<Stored>() + self.words.capacity() * size_of::<u64>()
    }

    pub(super) fn clear(&mut self) {
        self.events.clear();
        self.words.clear();
        self.value_words = 0;
    }
}
