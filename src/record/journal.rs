//! One thread's open operations. Each becomes an event when it returns, and is written to a sink.

use ghostlin_checker::stream::Packed;
use ghostlin_structures::__private::Note;
use tracing::level_filters::LevelFilter;

use super::item::Item;

/// An atomic access, as far as a commit needs to know it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AccessStep {
    pub stamp: u64,
    /// The stamp of the write that it read.
    pub writer_stamp: u64,
    pub location: u64,
    pub generation: u64,
    pub write: bool,
}

/// Where a thread stands at a call or a return.
#[derive(Clone, Copy)]
pub(crate) struct Mark<'a> {
    pub thread: usize,
    /// Empty if no sink wants it.
    pub clock: &'a [u32],
    /// The thread's own entry in its clock.
    pub tick: u64,
    pub time: u64,
}

/// What an event is committed with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lower {
    Access {
        location: u64,
        generation: u64,
        write: bool,
    },
    /// An event of a lower object.
    Event {
        number: u32,
    },
    Lane {
        lane: u32,
        generation: u64,
        write: bool,
    },
}

/// A step that an operation can commit with.
#[derive(Clone, Copy, Debug)]
struct Commit {
    /// `None` if there is nothing to link to.
    lower: Option<Lower>,
    stamp: u64,
    writer_stamp: u64,
    /// Whether `stamp` is that of another thread's step.
    external: bool,
}

/// The thread's latest access or return.
#[derive(Clone, Copy, Debug)]
struct LastStep {
    /// `None` after an operation that is placed in hindsight, which has no point to share.
    commit: Option<Commit>,
    /// The depth of the operation that has linked to it.
    used_by: Option<u32>,
}

/// An operation, as it is filled in while it is open.
#[derive(Debug, Default)]
pub(super) struct Event {
    /// Once it has returned: how many of its thread did so before it, modulo 2³².
    pub number: u32,
    pub object: u32,
    pub name: &'static str,
    /// The time, the tick and the clock of its call.
    pub call: u64,
    pub tick: u64,
    pub call_clock: Vec<u32>,
    /// Its arguments, and then its result.
    pub values: Packed,
    has_result: bool,
    pub links: Vec<Lower>,
    commit: Option<Commit>,
    /// It commits with the last committed operation inside it.
    wraps: bool,
}

impl Event {
    #[inline(always)]
    pub fn stamp(&self) -> Option<u64> {
        self.commit.as_ref().map(|commit| commit.stamp)
    }

    /// Whether another thread's step commits it.
    #[inline(always)]
    pub fn is_external(&self) -> bool {
        self.commit.as_ref().is_some_and(|commit| commit.external)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Journal {
    /// The first `depth` are open. The rest are room.
    open: Vec<Event>,
    depth: usize,
    last: Option<LastStep>,
    /// The number of the next event.
    returned: u32,
    /// A misuse of commits.
    pub(super) fault: Option<String>,
    /// Whether any operation reached an instrumented atomic. If none did, clocks say nothing.
    pub has_views: bool,
}

impl Journal {
    pub fn clear(&mut self) {
        (self.depth, self.last, self.returned) = (0, None, 0);
        (self.fault, self.has_views) = (None, false);
    }

    /// The open operations, from the outside in.
    pub(super) fn open(&self) -> &[Event] {
        &self.open[..self.depth]
    }

    #[inline]
    pub fn depth(&self) -> usize {
        self.depth
    }

    #[inline]
    pub fn accessed(
        &mut self,
        AccessStep { stamp, writer_stamp, location, generation, write }: AccessStep,
    ) {
        self.has_views |= self.depth > 0;
        let lower = Some(Lower::Access { location, generation, write });
        let commit = Some(Commit { lower, stamp, writer_stamp, external: false });
        self.last = Some(LastStep { commit, used_by: None });
    }

    #[inline(always)]
    pub fn call(&mut self, object: u32, name: &'static str, mark: Mark) -> usize {
        let depth = self.depth;
        if depth == self.open.len() {
            self.deepen();
        }
        let open = &mut self.open[depth];
        (open.object, open.name, open.call, open.tick) = (object, name, mark.time, mark.tick);
        (open.commit, open.wraps, open.has_result) = (None, false, false);
        open.values.clear();
        open.links.clear();
        open.call_clock.clear();
        // So few that a call of `memcpy` would cost more.
        mark.clock.iter().for_each(|&tick| open.call_clock.push(tick));
        (self.depth, self.last) = (depth + 1, None);
        depth
    }

    #[cold]
    fn deepen(&mut self) {
        self.open.push(Event::default());
    }

    /// Makes the operation at `depth` a harness's.
    #[inline]
    pub fn wrap(&mut self, depth: usize, args: &[i64]) {
        self.open[depth].wraps = true;
        args.iter().for_each(|&arg| self.add::<false>(depth, &mut { arg }));
    }

    /// Commits the harness's operation, if there is one, with the last step.
    pub fn commit_wrapper(&mut self) {
        if let Some(depth) = self.open[..self.depth].iter().rposition(|open| open.wraps) {
            self.note(depth, Note::Commit);
        }
    }

    /// The stamp of the last step, for another thread's operation to commit at.
    pub fn last_stamp(&self) -> u64 {
        self.last.and_then(|last| last.commit).map_or(0, |commit| commit.stamp)
    }

    #[inline(always)]
    fn use_last(&mut self, depth: usize) -> Option<Commit> {
        match &mut self.last {
            Some(last) if last.used_by.is_none_or(|user| user as usize == depth) => {
                last.used_by = Some(depth as u32);
                last.commit
            }
            Some(_) => self.misuse(depth, "commits with a step that another operation has used"),
            None => self.misuse(depth, "commits before it has taken a step"),
        }
    }

    #[cold]
    fn misuse(&mut self, depth: usize, problem: &str) -> Option<Commit> {
        self.fault.get_or_insert_with(|| format!("{} {problem}", self.open[depth].name));
        None
    }

    /// Gives the operation at `depth` an argument, or its result.
    #[inline(always)]
    pub fn add<const IS_RESULT: bool>(&mut self, depth: usize, item: &mut impl Item) {
        if let Some(open) = self.open[..self.depth].get_mut(depth) {
            item.pack(&mut open.values);
            open.has_result = IS_RESULT;
        }
    }

    /// Takes any note but a return.
    #[inline(always)]
    pub fn note(&mut self, depth: usize, note: Note) {
        if depth >= self.depth {
            return;
        }
        match note {
            Note::Argument(mut datum) => self.add::<false>(depth, &mut datum),
            Note::Commit => self.open[depth].commit = self.use_last(depth),
            Note::CommitByWriter => {
                self.open[depth].commit = self.use_last(depth).map(|step| {
                    // The lower operation itself comes later than the point that is claimed.
                    let lower = step.lower.filter(|lower| !matches!(lower, Lower::Event { .. }));
                    Commit { lower, stamp: step.writer_stamp, external: true, ..step }
                });
            }
            Note::CommitAt(stamp) => {
                self.open[depth].commit =
                    Some(Commit { lower: None, stamp, writer_stamp: stamp, external: true });
            }
            Note::Link => {
                if let Some(lower) = self.use_last(depth).and_then(|step| step.lower) {
                    self.open[depth].links.push(lower);
                }
            }
            Note::Rank { lane, generation, write } => {
                self.open[depth].links.push(Lower::Lane { lane, generation, write });
            }
            Note::Abandon => self.depth = depth,
            Note::Return(_) => unreachable!("a return needs a mark"),
        }
    }

    /// Ends the operation at `depth`, which has its result, and writes it to `sink`.
    #[inline(always)]
    pub(super) fn finish(&mut self, depth: usize, mark: Mark, sink: impl FnOnce(&Event)) {
        let Some(open) = self.open[..self.depth].get_mut(depth) else { return };
        debug_assert!(open.has_result, "sinks take the last value for the result");
        (open.number, self.returned) = (self.returned, self.returned.wrapping_add(1));
        if let Some(lower) = open.commit.as_ref().and_then(|commit| commit.lower)
            && !open.links.contains(&lower)
        {
            open.links.push(lower);
        }
        sink(open);
        if is_tracing() {
            trace(open, mark);
        }
        let lower = Some(Lower::Event { number: open.number });
        let commit = open.commit.as_ref().map(|commit| Commit { lower, ..*commit });
        (self.depth, self.last) = (depth, Some(LastStep { commit, used_by: None }));
        if let Some(wrapper) = self.open[..depth].last_mut()
            && wrapper.wraps
            && commit.is_some()
        {
            wrapper.commit = commit;
        }
    }
}

#[inline(always)]
pub(super) fn is_tracing() -> bool {
    LevelFilter::current() == LevelFilter::TRACE
}

#[cold]
fn trace(event: &Event, end: Mark) {
    let mut args = event.values.unpacked();
    let result = args.pop().unwrap_or_default();
    tracing::trace!(
        target: "ghostlin::event",
        object = event.object,
        thread = end.thread,
        op = event.name,
        ?args,
        %result,
        event_view = ?event.call_clock,
        sync_view = ?end.clock,
        commit = event.stamp(),
        commit_with = ?event.links,
    );
}
