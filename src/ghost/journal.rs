//! One thread's ghost events. A journal keeps them, [hands them on](super::hand_on), or does both.

use ghostlin_checker::{Link, Value};
use ghostlin_structures::__private::Note;
use tracing::level_filters::LevelFilter;

use super::hand_on::Draft;
use super::item::Item;
use super::tape::{Span, Tape};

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
    pub clock: &'a [u32],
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
    /// An event of a lower object: where the journal has kept it, and the links that it handed on.
    Event {
        index: u32,
        claims: Span,
    },
    Lane {
        lane: u32,
        generation: u64,
        write: bool,
    },
}

/// A step that an operation can commit with.
#[derive(Clone, Copy, Debug)]
pub(super) struct Commit {
    /// `None` if there is nothing to link to.
    pub lower: Option<Lower>,
    pub stamp: u64,
    writer_stamp: u64,
    /// Whether `stamp` is that of another thread's step.
    pub external: bool,
}

/// The thread's latest access or return.
#[derive(Clone, Copy, Debug)]
struct LastStep {
    /// `None` after an operation that is placed in hindsight, which has no point to share.
    commit: Option<Commit>,
    /// The depth of the operation that has linked to it.
    used_by: Option<u32>,
}

/// A call or a return, with its clock in `Journal::clocks`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    pub clock: Span,
    pub time: u64,
}

#[derive(Debug)]
pub(super) struct Event {
    pub object: u32,
    pub name: &'static str,
    /// Its arguments, and then its result unless that is null.
    pub values: Span,
    pub has_result: bool,
    pub call: Point,
    pub end: Point,
    stamp: u64,
    committed: bool,
    pub external: bool,
    pub links: Span,
}

impl Event {
    #[inline]
    pub fn commit(&self) -> Option<u64> {
        self.committed.then_some(self.stamp)
    }
}

#[derive(Debug, Default)]
pub(super) struct Open {
    pub object: u32,
    pub name: &'static str,
    pub call: Point,
    pub commit: Option<Commit>,
    /// It commits with the last committed operation inside it.
    wraps: bool,
    /// These three are for an event that is kept.
    args: Span,
    has_result: bool,
    links: Span,
    pub draft: Draft,
}

#[derive(Debug, Default)]
pub(crate) struct Journal {
    /// The first `depth` are open. The rest are room.
    pub(super) open: Vec<Open>,
    depth: usize,
    last: Option<LastStep>,
    /// Whether it keeps no events. This may change only while no operation is open.
    pub forgets: bool,
    pub hands_on: bool,
    pub(super) events: Tape<Event>,
    pub(super) values: Tape<Value>,
    pub(super) clocks: Tape<u32>,
    pub(super) links: Tape<Lower>,
    /// The links of the events that are handed on.
    pub(super) claims: Tape<Link>,
    /// A misuse of commits.
    pub(super) fault: Option<String>,
    /// Whether any operation reached an instrumented atomic. If none did, clocks say nothing.
    pub has_views: bool,
}

impl Journal {
    pub fn clear(&mut self) {
        self.forget_events();
        (self.depth, self.fault, self.has_views) = (0, None, false);
    }

    /// No operation may be open.
    pub fn forget_events(&mut self) {
        self.events.clear();
        self.values.clear();
        self.clocks.clear();
        self.links.clear();
        self.forget_claims();
    }

    /// No operation may be open.
    #[inline(always)]
    pub fn forget_claims(&mut self) {
        self.claims.clear();
        self.last = None;
    }

    #[inline]
    pub(super) fn args_and_result(&self, event: &Event) -> (&[Value], &Value) {
        match self.values.slice(event.values) {
            [args @ .., result] if event.has_result => (args, result),
            args => (args, &Value::Null),
        }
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
        (open.object, open.name, open.call.time) = (object, name, mark.time);
        (open.commit, open.wraps) = (None, false);
        if !self.forgets {
            open.call.clock = self.clocks.push_all(mark.clock);
            (open.args, open.links) = (self.values.end(), self.links.end());
        }
        (self.depth, self.last) = (depth + 1, None);
        depth
    }

    #[cold]
    fn deepen(&mut self) {
        self.open.push(Open::default());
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

    #[inline(always)]
    fn link(&mut self, depth: usize, lower: Lower) {
        let open = &mut self.open[depth];
        if !self.forgets {
            self.links.append(&mut open.links, lower);
        }
        if self.hands_on {
            open.claim(&mut self.claims, lower);
        }
    }

    /// Gives the operation at `depth` an argument, or its result.
    #[inline(always)]
    pub fn add<const IS_RESULT: bool>(&mut self, depth: usize, item: &mut impl Item) {
        if depth >= self.depth {
            return;
        }
        if self.hands_on {
            item.pack(&mut self.open[depth].draft.values);
        }
        if !self.forgets {
            self.keep_item(depth, item, IS_RESULT);
        }
    }

    #[inline(never)]
    fn keep_item(&mut self, depth: usize, item: &mut impl Item, is_result: bool) {
        let (open, value) = (&mut self.open[depth], item.take());
        open.has_result = is_result && !value.is_null();
        if open.has_result || !is_result {
            self.values.append(&mut open.args, value);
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
                    self.link(depth, lower);
                }
            }
            Note::Rank { lane, generation, write } => {
                self.link(depth, Lower::Lane { lane, generation, write });
            }
            Note::Abandon => self.depth = depth,
            Note::Return(_) => unreachable!("a return needs a mark"),
        }
    }

    /// Ends the operation at `depth`, which has its result.
    #[inline(always)]
    pub fn finish(&mut self, depth: usize, mark: Mark) {
        if depth >= self.depth {
            return;
        }
        let index = self.events.len() as u32;
        if !self.forgets {
            self.keep_event(depth, mark);
        }
        let open = &self.open[depth];
        let lower = Some(Lower::Event { index, claims: open.draft.claims });
        let commit = open.commit.as_ref().map(|commit| Commit { lower, ..*commit });
        (self.depth, self.last) = (depth, Some(LastStep { commit, used_by: None }));
        if let Some(wrapper) = self.open[..depth].last_mut()
            && wrapper.wraps
            && commit.is_some()
        {
            wrapper.commit = commit;
        }
    }

    #[inline(never)]
    fn keep_event(&mut self, depth: usize, mark: Mark) {
        let end = Point { clock: self.clocks.push_all(mark.clock), time: mark.time };
        let open = &mut self.open[depth];
        let commit = open.commit.as_ref();
        if let Some(lower) = commit.and_then(|commit| commit.lower)
            && !self.links.slice(open.links).contains(&lower)
        {
            self.links.append(&mut open.links, lower);
        }
        self.events.push(Event {
            object: open.object,
            name: open.name,
            values: open.args,
            has_result: open.has_result,
            call: open.call,
            end,
            stamp: commit.map_or(0, |commit| commit.stamp),
            committed: commit.is_some(),
            external: commit.is_some_and(|commit| commit.external),
            links: open.links,
        });
        if LevelFilter::current() == LevelFilter::TRACE {
            self.trace_last_event(mark.thread);
        }
    }

    #[cold]
    fn trace_last_event(&self, thread: usize) {
        let Some(event) = self.events.last() else { return };
        let (args, result) = self.args_and_result(event);
        tracing::trace!(
            target: "ghostlin::event",
            object = event.object,
            thread,
            op = event.name,
            ?args,
            %result,
            event_view = ?self.clocks.slice(event.call.clock),
            sync_view = ?self.clocks.slice(event.end.clock),
            commit = event.commit(),
            commit_with = ?self.links.slice(event.links),
        );
    }
}
