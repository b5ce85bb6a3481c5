//! One thread's ghost events.

use ghostlin_checker::Value;
use ghostlin_structures::__private::{Datum, Note};
use tracing::level_filters::LevelFilter;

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
    /// An event of a lower object, in the same journal.
    Event(u32),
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

/// A call or a return, with its clock in `Journal::clocks`.
#[derive(Clone, Copy, Debug)]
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

#[derive(Debug)]
struct Open {
    object: u32,
    name: &'static str,
    args: Span,
    call: Point,
    commit: Option<Commit>,
    links: Span,
    /// It commits with the last committed operation inside it.
    wraps: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Journal {
    open: Vec<Open>,
    last: Option<LastStep>,
    pub(super) events: Tape<Event>,
    pub(super) values: Tape<Value>,
    pub(super) clocks: Tape<u32>,
    pub(super) links: Tape<Lower>,
    /// A misuse of commits.
    pub(super) fault: Option<String>,
    /// Whether any operation reached an instrumented atomic. If none did, clocks say nothing.
    pub has_views: bool,
}

#[inline]
fn value(datum: Datum) -> Value {
    #[inline(never)]
    fn list(items: Vec<Datum>) -> Value {
        Value::List(items.into_iter().map(value).collect())
    }
    match datum {
        Datum::Unit => Value::Null,
        Datum::Bool(truth) => Value::Bool(truth),
        Datum::Int(number) => Value::Int(number),
        Datum::Text(text) => Value::Str(text),
        Datum::List(items) => list(items),
    }
}

impl Journal {
    pub fn clear(&mut self) {
        self.open.clear();
        self.forget_events();
        (self.fault, self.has_views) = (None, false);
    }

    /// No operation may be open.
    #[inline]
    pub fn forget_events(&mut self) {
        self.events.clear();
        self.values.clear_with(|value| matches!(value, Value::Str(_) | Value::List(_)));
        self.clocks.clear();
        self.links.clear();
        self.last = None;
    }

    #[inline]
    pub(super) fn args_and_result(&self, event: &Event) -> (&[Value], &Value) {
        match self.values.slice(event.values) {
            [args @ .., result] if event.has_result => (args, result),
            args => (args, &Value::Null),
        }
    }

    /// The open operations from the outside in: the object, the name, the time and the arguments.
    pub fn open_calls(&self) -> impl Iterator<Item = (u32, &'static str, u64, &[Value])> {
        self.open.iter().map(|it| (it.object, it.name, it.call.time, self.values.slice(it.args)))
    }

    #[inline]
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    #[inline]
    pub fn accessed(
        &mut self,
        AccessStep { stamp, writer_stamp, location, generation, write }: AccessStep,
    ) {
        self.has_views |= !self.open.is_empty();
        let lower = Some(Lower::Access { location, generation, write });
        let commit = Some(Commit { lower, stamp, writer_stamp, external: false });
        self.last = Some(LastStep { commit, used_by: None });
    }

    #[inline]
    fn point(&mut self, mark: Mark) -> Point {
        Point { clock: self.clocks.push_all(mark.clock), time: mark.time }
    }

    #[inline]
    pub fn call(&mut self, object: u32, name: &'static str, mark: Mark) -> usize {
        let (call, args, links) = (self.point(mark), self.values.end(), self.links.end());
        self.open.push(Open { object, name, args, call, commit: None, links, wraps: false });
        self.last = None;
        self.open.len() - 1
    }

    /// Makes the operation at `depth` a harness's.
    pub fn wrap(&mut self, depth: usize, args: &[i64]) {
        let open = &mut self.open[depth];
        open.wraps = true;
        args.iter().for_each(|&arg| self.values.append(&mut open.args, Value::Int(arg)));
    }

    /// Commits the harness's operation, if there is one, with the last step.
    pub fn commit_wrapper(&mut self) {
        if let Some(depth) = self.open.iter().rposition(|open| open.wraps) {
            self.note(depth, Note::Commit);
        }
    }

    /// The stamp of the last step, for another thread's operation to commit at.
    pub fn last_stamp(&self) -> u64 {
        self.last.and_then(|last| last.commit).map_or(0, |commit| commit.stamp)
    }

    #[inline]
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

    #[inline]
    fn link(&mut self, depth: usize, lower: Lower) {
        self.links.append(&mut self.open[depth].links, lower);
    }

    /// Takes any note but a return.
    #[inline]
    pub fn note(&mut self, depth: usize, note: Note) {
        if depth >= self.open.len() {
            return;
        }
        match note {
            Note::Argument(datum) => {
                self.values.append(&mut self.open[depth].args, value(datum));
            }
            Note::Commit => self.open[depth].commit = self.use_last(depth),
            Note::CommitByWriter => {
                self.open[depth].commit = self.use_last(depth).map(|step| {
                    // The lower operation itself comes later than the point that is claimed.
                    let lower = step.lower.filter(|lower| !matches!(lower, Lower::Event(_)));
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
            Note::Abandon => self.open.truncate(depth),
            Note::Return(_) => unreachable!("a return needs a mark"),
        }
    }

    #[inline]
    pub fn finish_with(&mut self, depth: usize, result: Datum, mark: Mark) {
        self.finish(depth, value(result), mark);
    }

    pub fn finish(&mut self, depth: usize, result: Value, mark: Mark) {
        let end = self.point(mark);
        let Some(open) = self.open.get_mut(depth) else { return };
        if let Some(lower) = open.commit.and_then(|commit| commit.lower)
            && !self.links.slice(open.links).contains(&lower)
        {
            self.links.append(&mut open.links, lower);
        }
        let has_result = !matches!(result, Value::Null);
        if has_result {
            self.values.append(&mut open.args, result);
        }
        let lower = Some(Lower::Event(self.events.len() as u32));
        let commit = open.commit.map(|commit| Commit { lower, ..commit });
        self.events.push(Event {
            object: open.object,
            name: open.name,
            values: open.args,
            has_result,
            call: open.call,
            end,
            stamp: commit.map_or(0, |commit| commit.stamp),
            committed: commit.is_some(),
            external: commit.is_some_and(|commit| commit.external),
            links: open.links,
        });
        self.open.truncate(depth);
        self.last = Some(LastStep { commit, used_by: None });
        if let Some(wrapper) = self.open.last_mut().filter(|open| open.wraps && commit.is_some()) {
            wrapper.commit = commit;
        }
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
