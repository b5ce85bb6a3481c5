//! One operation on its way into a history.

use crate::Value;

/// An operation to [push](crate::History::push) onto a history.
///
/// Without [`returning`](Self::returning) it is pending: it may or may not have taken effect.
#[derive(Clone, Debug)]
#[must_use]
pub struct Operation<'a> {
    pub(super) thread: usize,
    pub(super) name: &'a str,
    pub(super) args: &'a [Value],
    pub(super) result: Option<Value>,
    pub(super) times: Option<(u64, u64)>,
    pub(super) after: Option<&'a [u32]>,
    pub(super) sync: Option<&'a [u32]>,
    pub(super) commit: Option<u64>,
    pub(super) external: bool,
    pub(super) links: &'a [Link],
    pub(super) continues: bool,
    pub(super) line: Option<u32>,
}

impl<'a> Operation<'a> {
    /// A call of `name` by `thread`.
    #[inline]
    pub fn new(thread: usize, name: &'a str, args: &'a [Value]) -> Self {
        Self {
            thread,
            name,
            args,
            result: None,
            times: None,
            after: None,
            sync: None,
            commit: None,
            external: false,
            links: &[],
            continues: false,
            line: None,
        }
    }

    /// What it returned: [`Value::Null`] for nothing or "empty".
    #[inline]
    pub fn returning(mut self, result: Value) -> Self {
        self.result = Some(result);
        self
    }

    /// When it was called and when it returned. A precedes B when A's `ret` is less than B's
    /// `call`. The `ret` of a pending operation is ignored.
    #[inline]
    pub fn times(mut self, call: u64, ret: u64) -> Self {
        self.times = Some((call, ret));
        self
    }

    /// For each thread, how many of its operations returned happens-before this call. Entries
    /// missing at the end count as zero.
    #[inline]
    pub fn after(mut self, view: &'a [u32]) -> Self {
        self.after = Some(view);
        self
    }

    /// For each thread, how many of its operations were called happens-before this return, this
    /// one included. A history without such views has no synchronisation requirements.
    #[inline]
    pub fn sync(mut self, view: &'a [u32]) -> Self {
        self.sync = Some(view);
        self
    }

    /// A hint: the global stamp of its commit point. Stamps may tie.
    #[inline]
    pub fn commit(mut self, time: u64) -> Self {
        self.commit = Some(time);
        self
    }

    /// A hint: the events of lower objects that it commits with.
    #[inline]
    pub fn links(mut self, links: &'a [Link]) -> Self {
        self.links = links;
        self
    }

    /// Whether another thread's step commits it: an external linearization point. Reports show
    /// this; it does not affect the verdict.
    #[inline]
    pub fn external(mut self, external: bool) -> Self {
        self.external = external;
        self
    }

    /// Whether it is a further step of the call that was pushed just before, and has its times.
    pub(crate) fn continuing(mut self, continues: bool) -> Self {
        self.continues = continues;
        self
    }

    /// The line of the file on which it was called.
    pub(crate) fn on_line(mut self, line: u32) -> Self {
        self.line = Some(line);
        self
    }
}

/// A commit-with link to an event of a lower object, such as an atomic location.
///
/// It claims that operations linked to the same object are ordered by generation, and within a
/// generation the write before the reads. Generations may have gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Link {
    pub(crate) object: u64,
    pub(crate) generation: u64,
    pub(crate) is_read: bool,
}

impl Link {
    /// A link to the write that opens `generation` of `object`.
    #[inline]
    pub const fn write(object: u64, generation: u64) -> Self {
        Self { object, generation, is_read: false }
    }

    /// A link to a read of `generation` of `object`.
    #[inline]
    pub const fn read(object: u64, generation: u64) -> Self {
        Self { object, generation, is_read: true }
    }
}
