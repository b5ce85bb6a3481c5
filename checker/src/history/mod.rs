//! Histories, stored by column.

mod describe;
mod jepsen_run;
mod keys;
mod operation;
mod ragged;
mod set_reads;
mod validate;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use jepsen_run::{JepsenRun, Note};
pub use operation::{Link, Operation};
use ragged::{Ragged, set_at};
use set_reads::SetRead;

use crate::error::Place;
use crate::{Error, Value};

/// The operations of one run on one object. An operation is known by the order of its push.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct History {
    model: String,
    parameters: Vec<(String, Value)>,
    names: Vec<Box<str>>,
    threads: Vec<Thread>,
    rows: Vec<Row>,
    args: Ragged<Value>,
    results: Vec<Option<Value>>,
    /// The results of the rows that are `is_set_read`.
    set_reads: BTreeMap<usize, SetRead>,
    after: Ragged<u32>,
    sync: Ragged<u32>,
    /// The stamps of the rows that are `committed`.
    commits: Vec<u64>,
    links: Ragged<Link>,
    lines: Vec<u32>,
    has_times: Option<bool>,
    has_views: Option<bool>,
    has_sync: Option<bool>,
    /// Whether a thread has called no later than its last return, so that program order says more
    /// than the times do.
    has_ties: bool,
    /// What to call each thread, where that is not its number.
    thread_names: BTreeMap<usize, Value>,
    /// Set if it was read from one.
    pub(crate) jepsen: Option<Arc<JepsenRun>>,
    /// Whether the views were found sound, and nothing has been pushed since.
    validated: bool,
}

/// What every path asks of an operation, kept together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Row {
    /// 0 in a history without times.
    pub call: u64,
    /// `u64::MAX` when pending, and in a history without times.
    pub ret: u64,
    pub thread: u32,
    /// How many operations of its thread returned before it.
    pub rank: u32,
    name: u16,
    pub returned: bool,
    committed: bool,
    external: bool,
    is_set_read: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Thread {
    called: u32,
    returned: u32,
    /// The latest time of any of its calls and returns.
    clock: u64,
}

impl History {
    /// Threads are numbered below this.
    pub(crate) const MAX_THREADS: usize = 1 << 20;
    /// The most threads in a history with views.
    pub(crate) const MAX_VIEW_THREADS: usize = 1 << 10;
    const MAX_NAMES: usize = 1 << 10;
    const MAX_OPERATIONS: usize = 1 << 30;

    /// An empty history of an object that should behave as `model`.
    pub fn new(model: &str) -> Self {
        Self {
            model: model.to_owned(),
            parameters: Vec::new(),
            names: Vec::new(),
            threads: Vec::new(),
            rows: Vec::new(),
            args: Ragged::new(),
            results: Vec::new(),
            set_reads: BTreeMap::new(),
            after: Ragged::new(),
            sync: Ragged::new(),
            commits: Vec::new(),
            links: Ragged::new(),
            lines: Vec::new(),
            has_times: None,
            has_views: None,
            has_sync: None,
            has_ties: false,
            thread_names: BTreeMap::new(),
            jepsen: None,
            validated: false,
        }
    }

    /// An empty history with the same model and parameters.
    pub(crate) fn header(&self) -> Self {
        Self { parameters: self.parameters.clone(), ..Self::new(&self.model) }
    }

    /// Makes room for this many more operations.
    pub fn reserve(&mut self, operations: usize) {
        self.rows.reserve(operations);
        self.results.reserve(operations);
    }

    /// The name of its model.
    pub fn model(&self) -> &str {
        &self.model
    }

    /// Names another model.
    pub fn set_model(&mut self, model: &str) {
        model.clone_into(&mut self.model);
    }

    /// Sets a parameter of the model, such as `capacity` or `initial`.
    pub fn set_parameter(&mut self, name: &str, value: Value) {
        match self.parameters.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => *old = value,
            None => self.parameters.push((name.to_owned(), value)),
        }
    }

    /// A parameter of the model, if it was set.
    pub fn parameter(&self, name: &str) -> Option<&Value> {
        self.parameters().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    pub(crate) fn parameters(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.parameters.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Adds an operation. Any order will do that keeps each thread's program order.
    ///
    /// # Errors
    ///
    /// If it contradicts its thread's earlier operations, has times or views where the others do
    /// not (or the reverse), or passes a limit. The history is then unchanged.
    #[inline]
    pub fn push(&mut self, operation: Operation<'_>) -> Result<(), Error> {
        let op = self.len();
        let known_name = self.names.iter().position(|name| **name == *operation.name);
        if let Err(cause) = self.admit(&operation, known_name.is_none()) {
            let place = operation.line.map_or(Place::Operation(op), Place::Line);
            return Err(Error::new(place, cause));
        }
        let name = known_name.unwrap_or_else(|| {
            self.names.push(operation.name.into());
            self.names.len() - 1
        });
        if self.threads.len() <= operation.thread {
            self.threads.resize(operation.thread + 1, Thread::default());
        }
        let returned = operation.result.is_some();
        let (call, ret) = operation.times.unwrap_or((0, u64::MAX));
        let thread = &mut self.threads[operation.thread];
        self.rows.push(Row {
            call,
            ret: if returned { ret } else { u64::MAX },
            thread: operation.thread as u32,
            rank: thread.returned,
            name: name as u16,
            returned,
            committed: operation.commit.is_some(),
            external: operation.external,
            is_set_read: false,
        });
        self.has_ties |= thread.returned > 0 && call <= thread.clock;
        thread.called += 1;
        thread.returned += u32::from(returned);
        thread.clock = if returned { ret } else { call };

        self.validated = false;
        self.has_times = Some(operation.times.is_some());
        self.has_views = Some(operation.after.is_some());
        let room = self.rows.capacity();
        if returned {
            self.has_sync = Some(operation.sync.is_some());
            self.sync.set(op, operation.sync.unwrap_or_default(), room);
        }
        self.args.set(op, operation.args, room);
        self.results.push(operation.result);
        self.after.set(op, operation.after.unwrap_or_default(), room);
        self.links.set(op, operation.links, room);
        if let Some(stamp) = operation.commit {
            set_at(&mut self.commits, op, 0, stamp, room);
        }
        self.lines.extend(operation.line);
        Ok(())
    }

    /// The number of operations.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether it has no operations.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// One more than the highest thread number.
    pub fn threads(&self) -> usize {
        self.threads.len()
    }

    /// The thread of operation `op`. This and the other accessors panic if there is no such `op`.
    #[inline]
    pub fn thread_of(&self, op: usize) -> usize {
        self.rows[op].thread as usize
    }

    /// The name of operation `op`.
    #[inline]
    pub fn name_of(&self, op: usize) -> &str {
        &self.names[usize::from(self.rows[op].name)]
    }

    /// The arguments of operation `op`.
    #[inline]
    pub fn args_of(&self, op: usize) -> &[Value] {
        assert!(op < self.len(), "the history has no operation {op}");
        self.args.row(op)
    }

    /// The result of operation `op`, or `None` if it is pending.
    #[inline]
    pub fn result_of(&self, op: usize) -> Option<&Value> {
        if self.rows[op].is_set_read { Some(self.list_of(op)) } else { self.results[op].as_ref() }
    }

    /// When operation `op` was called and, unless it is pending, when it returned. `None` in a
    /// history without times.
    pub fn times_of(&self, op: usize) -> Option<(u64, Option<u64>)> {
        let row = self.rows[op];
        self.has_times().then(|| (row.call, row.returned.then_some(row.ret)))
    }

    /// The line on which operation `op` was called, if the history came from a file.
    pub fn line_of(&self, op: usize) -> Option<usize> {
        assert!(op < self.len(), "the history has no operation {op}");
        self.lines.get(op).map(|&line| line as usize)
    }

    /// Whether it has operations that were read from a file.
    pub(crate) fn is_from_a_file(&self) -> bool {
        !self.lines.is_empty()
    }

    pub(crate) fn place_of(&self, op: usize) -> Place {
        self.lines.get(op).map_or(Place::Operation(op), |&line| Place::Line(line))
    }

    #[inline]
    pub(crate) fn rows(&self) -> &[Row] {
        &self.rows
    }

    #[inline]
    pub(crate) fn after_of(&self, op: usize) -> &[u32] {
        self.after.row(op)
    }

    #[inline]
    pub(crate) fn sync_of(&self, op: usize) -> &[u32] {
        self.sync.row(op)
    }

    /// Whether another thread's step commits operation `op`.
    pub fn is_external(&self, op: usize) -> bool {
        self.rows[op].external
    }

    /// The stamp of the commit point of operation `op`, if it has one.
    #[inline]
    pub fn commit_of(&self, op: usize) -> Option<u64> {
        self.rows[op].committed.then(|| self.commits[op])
    }

    pub(crate) fn links(&self) -> &[Link] {
        self.links.items()
    }

    /// Where the links of `op` lie among [`Self::links`].
    #[inline]
    pub(crate) fn link_range(&self, op: usize) -> Range<usize> {
        self.links.range(op)
    }

    #[inline]
    pub(crate) fn has_times(&self) -> bool {
        self.has_times == Some(true)
    }

    #[inline]
    pub(crate) fn has_views(&self) -> bool {
        self.has_views == Some(true)
    }

    #[inline]
    pub(crate) fn has_sync(&self) -> bool {
        self.has_sync == Some(true)
    }

    pub(crate) fn has_ties(&self) -> bool {
        self.has_ties
    }

    /// Whether the times are all that orders the operations, and they have no sync views.
    pub(crate) fn is_ordered_by_time_alone(&self) -> bool {
        self.has_times() && !self.has_views() && !self.has_sync() && !self.has_ties
    }

    /// Whether `op` is a further step of the call before it, and shares its times.
    #[inline]
    pub(crate) fn continues(&self, op: usize) -> bool {
        let shares = |before: &Row, row: &Row| {
            before.thread == row.thread && before.returned && row.call < before.ret
        };
        op > 0
            && self.has_times()
            && self.rows.get(op).is_some_and(|row| shares(&self.rows[op - 1], row))
    }

    /// For each operation the next one of its thread, and for each thread its first.
    pub(crate) fn program_order(&self) -> (Vec<u32>, Vec<u32>) {
        let mut first = vec![u32::MAX; self.threads()];
        let mut next = vec![u32::MAX; self.len()];
        for (op, row) in self.rows.iter().enumerate().rev() {
            next[op] = std::mem::replace(&mut first[row.thread as usize], op as u32);
        }
        (next, first)
    }

    /// How many operations happen before `op` by its view. It grows along every edge of the views.
    pub(crate) fn causal_depth(&self, op: usize) -> u64 {
        let row = self.rows()[op];
        let others = self.after_of(op).iter().zip(0..).filter(|&(_, thread)| thread != row.thread);
        u64::from(row.rank) + others.map(|(&count, _)| u64::from(count)).sum::<u64>()
    }

    /// Whether `first` returns happens-before the call of `second`, by one direct edge.
    #[doc(hidden)]
    pub fn precedes(&self, first: usize, second: usize) -> bool {
        let (a, b) = (self.rows[first], self.rows[second]);
        let seen =
            self.after_of(second).get(a.thread as usize).is_some_and(|&count| count > a.rank);
        a.returned && (a.ret < b.call || seen || (a.thread == b.thread && a.rank < b.rank))
    }
}
