//! One thread's ghost events.

use std::ops::Range;

use ghostlin_checker::Value;
use ghostlin_structures::__private::{Datum, Note};
use smallvec::SmallVec;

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

#[derive(Clone, Copy, Debug)]
struct LastStep {
    /// `None` if there is nothing to link to.
    lower: Option<Lower>,
    stamp: Option<u64>,
    writer_stamp: Option<u64>,
    /// Whether `stamp` is that of another thread's step.
    external: bool,
    /// The depth of the operation that has linked to it.
    used_by: Option<usize>,
}

/// A call or a return, with its clock in `Journal::clocks`.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub clock: Range<u32>,
    pub time: u64,
}

#[derive(Debug)]
pub(super) struct Event {
    pub object: u32,
    pub name: &'static str,
    pub args: Range<u32>,
    pub result: Value,
    pub call: Point,
    pub end: Point,
    pub commit: Option<u64>,
    pub external: bool,
    pub links: Range<u32>,
}

#[derive(Debug)]
struct Open {
    object: u32,
    name: &'static str,
    args: SmallVec<[Value; 2]>,
    call: Point,
    commit: Option<LastStep>,
    links: SmallVec<[Lower; 2]>,
    /// It commits with the last committed operation inside it.
    wraps: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Journal {
    open: Vec<Open>,
    last: Option<LastStep>,
    pub(super) events: Vec<Event>,
    pub(super) values: Vec<Value>,
    pub(super) clocks: Vec<u32>,
    pub(super) links: Vec<Lower>,
    /// A misuse of commits.
    pub(super) fault: Option<String>,
    /// Whether any operation reached an instrumented atomic. If none did, clocks say nothing.
    pub has_views: bool,
}

fn value(datum: Datum) -> Value {
    match datum {
        Datum::Unit => Value::Null,
        Datum::Bool(truth) => Value::Bool(truth),
        Datum::Int(number) => Value::Int(number),
        Datum::Text(text) => Value::Str(text),
        Datum::List(items) => Value::List(items.into_iter().map(value).collect()),
    }
}

fn append<T>(all: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Range<u32> {
    let index = |len| u32::try_from(len).expect("a thread has recorded too much");
    let start = index(all.len());
    all.extend(items);
    start..index(all.len())
}

pub(super) fn slice<'a, T>(all: &'a [T], range: &Range<u32>) -> &'a [T] {
    &all[range.start as usize..range.end as usize]
}

impl Journal {
    pub fn clear(&mut self) {
        self.open.clear();
        self.events.clear();
        self.values.clear();
        self.clocks.clear();
        self.links.clear();
        (self.last, self.fault, self.has_views) = (None, None, false);
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn accessed(
        &mut self,
        AccessStep { stamp, writer_stamp, location, generation, write }: AccessStep,
    ) {
        self.has_views |= !self.open.is_empty();
        let lower = Some(Lower::Access { location, generation, write });
        self.last = Some(LastStep {
            lower,
            stamp: Some(stamp),
            writer_stamp: Some(writer_stamp),
            external: false,
            used_by: None,
        });
    }

    fn point(&mut self, mark: Mark) -> Point {
        Point { clock: append(&mut self.clocks, mark.clock.iter().copied()), time: mark.time }
    }

    pub fn call(&mut self, object: u32, name: &'static str, mark: Mark) -> usize {
        let (call, args, links) = (self.point(mark), SmallVec::new(), SmallVec::new());
        self.open.push(Open { object, name, args, call, commit: None, links, wraps: false });
        self.last = None;
        self.open.len() - 1
    }

    /// Makes the operation at `depth` a harness's.
    pub fn wrap(&mut self, depth: usize, args: &[i64]) {
        self.open[depth].wraps = true;
        self.open[depth].args.extend(args.iter().map(|&arg| Value::Int(arg)));
    }

    /// Commits the harness's operation, if there is one, with the last step.
    pub fn commit_wrapper(&mut self) {
        if let Some(depth) = self.open.iter().rposition(|open| open.wraps) {
            self.note(depth, Note::Commit);
        }
    }

    fn use_last(&mut self, depth: usize) -> Option<LastStep> {
        let problem = match &mut self.last {
            Some(last) if last.used_by.is_none_or(|user| user == depth) => {
                last.used_by = Some(depth);
                return Some(*last);
            }
            Some(_) => "commits with a step that another operation has used",
            None => "commits before it has taken a step",
        };
        self.fault.get_or_insert_with(|| format!("{} {problem}", self.open[depth].name));
        None
    }

    /// Takes any note but a return.
    pub fn note(&mut self, depth: usize, note: Note) {
        if depth >= self.open.len() {
            return;
        }
        match note {
            Note::Argument(datum) => self.open[depth].args.push(value(datum)),
            Note::Commit => self.open[depth].commit = self.use_last(depth),
            Note::CommitByWriter => {
                let step = self.use_last(depth);
                self.open[depth].commit = step.map(|step| {
                    // The lower operation itself comes later than the point that is claimed.
                    let lower = step.lower.filter(|lower| !matches!(lower, Lower::Event(_)));
                    LastStep { lower, stamp: step.writer_stamp, external: true, ..step }
                });
            }
            Note::Link => {
                let step = self.use_last(depth);
                self.open[depth].links.extend(step.and_then(|step| step.lower));
            }
            Note::Rank { lane, generation, write } => {
                self.open[depth].links.push(Lower::Lane { lane, generation, write });
            }
            Note::Abandon => self.open.truncate(depth),
            Note::Return(_) => unreachable!("a return needs a mark"),
        }
    }

    pub fn finish_with(&mut self, depth: usize, result: Datum, mark: Mark) {
        self.finish(depth, value(result), mark);
    }

    pub fn finish(&mut self, depth: usize, result: Value, mark: Mark) {
        self.open.truncate(depth + 1);
        let Some(mut open) = self.open.pop() else { return };
        let step = open.commit;
        open.links
            .extend(step.and_then(|step| step.lower).filter(|lower| !open.links.contains(lower)));
        let commit = step.and_then(|step| step.stamp);
        tracing::trace!(
            target: "ghostlin::event",
            object = open.object,
            thread = mark.thread,
            op = open.name,
            args = ?open.args,
            %result,
            event_view = ?slice(&self.clocks, &open.call.clock),
            sync_view = ?mark.clock,
            commit,
            commit_with = ?open.links,
        );

        // An operation that is placed in hindsight has no point for an upper one to share.
        let lower = commit.map(|_| Lower::Event(self.events.len() as u32));
        let writer_stamp = step.and_then(|step| step.writer_stamp);
        let external = step.is_some_and(|step| step.external);
        let event = Event {
            object: open.object,
            name: open.name,
            args: append(&mut self.values, open.args),
            result,
            call: open.call,
            end: self.point(mark),
            commit,
            external,
            links: append(&mut self.links, open.links),
        };
        self.events.push(event);
        self.last = Some(LastStep { lower, stamp: commit, writer_stamp, external, used_by: None });
        if let Some(wrapper) = self.open.last_mut().filter(|open| open.wraps && commit.is_some()) {
            wrapper.commit = self.last;
        }
    }
}
