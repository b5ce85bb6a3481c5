//! The operations that a stream still has, as a history that can be searched, shown and written.

use super::chunk::Event;
use super::outcome::Open;
use super::packed::args_and_result;
use super::store::{self, Id, Store};
use crate::model::{Operations, covers};
use crate::{Error, History, Link, Operation, Origin, Value};

/// An operation of a window.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    /// `None` in the prefix, which stands for the forgotten operations, and for a sleeper's.
    pub id: Option<Id>,
    pub thread: usize,
    pub event: Event,
    pub args: Vec<Value>,
    pub result: Value,
    /// Whether it returns only after the window ends.
    pub pending: bool,
    pub has_sync: bool,
    pub sync: &'a [u64],
    pub links: Vec<Link>,
}

impl<'a> Entry<'a> {
    pub fn of(store: &'a Store, id: Id, end: u64) -> Self {
        let row = store.row(id);
        let (args, result) = args_and_result(row.packed_values());
        Self {
            id: Some(id),
            thread: row.thread,
            event: row.event.event(),
            args,
            result,
            pending: row.event.ret >= end,
            has_sync: row.event.has_sync(),
            sync: row.sync(),
            links: row.links().collect(),
        }
    }

    pub fn of_sleeper(Open { thread, event, args }: &'a Open) -> Self {
        let (thread, event, args, result) = (*thread, *event, args.clone(), Value::Null);
        Self {
            id: None,
            thread,
            event,
            args,
            result,
            pending: true,
            has_sync: true,
            sync: &[],
            links: Vec::new(),
        }
    }

    /// One that is pending only in the window has a result, and a sleeper's has none.
    pub fn known_result(&self) -> Option<&Value> {
        (self.id.is_some() || !self.pending).then_some(&self.result)
    }
}

/// Each thread's entries are in program order.
pub(super) struct Window<'a> {
    pub entries: Vec<Entry<'a>>,
    /// Whether it starts from the model's initial state, and not from the verified one.
    pub stands_alone: bool,
}

impl Window<'_> {
    /// `header` has the model and its parameters.
    pub fn history(&self, header: &History) -> Result<History, Error> {
        let mut history = header.clone();
        history.reserve(self.entries.len());
        let threads = self.entries.iter().map(|entry| entry.thread + 1).max().unwrap_or(0);
        let mut ticks = vec![Vec::new(); threads];
        self.entries.iter().for_each(|entry| ticks[entry.thread].push(entry.event.tick));
        let has_sync = self.entries.iter().any(|entry| entry.has_sync);

        let mut sync = Vec::new();
        for entry in &self.entries {
            let Event { name, call, ret, commit, external, tick, .. } = entry.event;
            let mut operation = Operation::new(entry.thread, name, &entry.args)
                .times(call, ret)
                .external(external)
                .links(&entry.links);
            if let Some(stamp) = commit {
                operation = operation.commit(stamp);
            }
            if !entry.pending {
                operation = operation.returning(entry.result.clone());
            }
            if has_sync && !entry.pending {
                let seen = |thread| match entry.sync.get(thread) {
                    _ if !entry.has_sync => u64::MAX,
                    None if thread == entry.thread => tick,
                    seen => seen.copied().unwrap_or(0),
                };
                sync.clear();
                sync.extend(ticks.iter().enumerate().map(|(thread, ticks)| {
                    ticks.partition_point(|&tick| tick <= seen(thread)) as u32
                }));
                operation = operation.sync(&sync);
            }
            history.push(operation)?;
        }
        Ok(history)
    }
}

impl Operations for Window<'_> {
    fn origin(&self, op: usize) -> Origin {
        let entry = &self.entries[op];
        store::origin(entry.thread, entry.event.tick, entry.has_sync)
    }

    fn has_seen(&self, op: usize, origin: Origin) -> bool {
        self.entries[op].pending || covers(self.entries[op].sync, origin)
    }

    fn precedes(&self, first: usize, second: usize) -> bool {
        let [first, second] = [first, second].map(|op| &self.entries[op]);
        !first.pending
            && store::precedes((first.thread, &first.event), (second.thread, &second.event))
    }
}
