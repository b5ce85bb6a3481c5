//! What makes a history well formed.

use super::{History, Operation, Thread};
use crate::Error;

impl History {
    /// Says why `operation` cannot come next, if it cannot.
    #[inline(always)]
    pub(super) fn admit(&self, operation: &Operation<'_>, new_name: bool) -> Result<(), String> {
        let (after, sync) =
            (operation.after.unwrap_or_default(), operation.sync.unwrap_or_default());
        let has_views = operation.after.is_some() || operation.sync.is_some();
        let limit = if has_views { Self::MAX_VIEW_THREADS } else { Self::MAX_THREADS };
        if operation.thread >= limit || after.len().max(sync.len()) > limit {
            let kind = if has_views { "with" } else { "without" };
            return Err(format!(
                "too many threads: a history {kind} views may number them from 0 to {}",
                limit - 1
            ));
        }
        if new_name && self.names.len() == Self::MAX_NAMES {
            return Err(format!("more than {} different operation names", Self::MAX_NAMES));
        }
        if self.len() == Self::MAX_OPERATIONS
            || !self.args.has_room_for(operation.args)
            || !self.after.has_room_for(after)
            || !self.sync.has_room_for(sync)
            || !self.links.has_room_for(operation.links)
        {
            return Err("the history is too large".to_owned());
        }

        let returned = operation.result.is_some();
        same_as_before(self.has_times, operation.times.is_some(), "times")?;
        same_as_before(self.has_views, operation.after.is_some(), "an `after` view")?;
        if returned {
            same_as_before(self.has_sync, operation.sync.is_some(), "a `sync` view")?;
        }

        let thread = self.threads.get(operation.thread).copied().unwrap_or_default();
        if thread.called != thread.returned && (has_views || operation.times.is_none()) {
            return Err(format!(
                "thread {} goes on after an operation that never returned",
                operation.thread
            ));
        }
        match operation.times {
            times if operation.continues => {
                let last = self
                    .rows
                    .last()
                    .filter(|last| last.returned && last.thread as usize == operation.thread);
                if returned && last.is_some_and(|last| times == Some((last.call, last.ret))) {
                    Ok(())
                } else {
                    Err("it continues the operation before it, but lacks a result or that one's thread and times".to_owned())
                }
            }
            Some((call, ret)) if returned && ret < call => {
                Err(format!("it returns at {ret}, before its call at {call}"))
            }
            Some((call, _)) if call < thread.clock => Err(format!(
                "it is called at {call}, but thread {} was in its previous operation until {}",
                operation.thread, thread.clock
            )),
            _ => Ok(()),
        }
    }

    /// Checks both kinds of view, and spares a later check from doing so again.
    pub(crate) fn validate(&mut self) -> Result<(), Error> {
        self.validate_views()?;
        self.validate_sync_views()?;
        self.validated = true;
        Ok(())
    }

    /// Checks that the views count only operations that exist, and form no cycle.
    pub(crate) fn validate_views(&self) -> Result<(), Error> {
        if self.validated || !self.has_views() {
            return Ok(());
        }
        self.validate_counts("after", Self::after_of, |thread| thread.returned, "returned")?;
        match self.operation_on_a_cycle() {
            None => Ok(()),
            Some(op) => Err(Error::new(
                self.place_of(op),
                format!("the views form a cycle: {} happens before itself", self.describe_call(op)),
            )),
        }
    }

    /// Checks that the sync views count only operations that exist.
    pub(crate) fn validate_sync_views(&self) -> Result<(), Error> {
        if self.validated || !self.has_sync() {
            return Ok(());
        }
        self.validate_counts("sync", Self::sync_of, |thread| thread.called, "were called")
    }

    fn validate_counts(
        &self,
        field: &str,
        view_of: impl Fn(&Self, usize) -> &[u32],
        most: impl Fn(&Thread) -> u32,
        verb: &str,
    ) -> Result<(), Error> {
        for op in 0..self.len() {
            for (thread, &count) in view_of(self, op).iter().enumerate() {
                let most = self.threads.get(thread).map_or(0, &most);
                if count > most {
                    let cause = format!(
                        "`{field}` counts {count} operations of thread {thread}, but only {most} {verb}"
                    );
                    return Err(Error::new(self.place_of(op), cause));
                }
            }
        }
        Ok(())
    }

    fn operation_on_a_cycle(&self) -> Option<usize> {
        let (next, mut heads) = self.program_order();
        let blocker = |heads: &[u32], thread: usize| {
            let op = heads[thread] as usize;
            heads.iter().position(|&head| head != u32::MAX && self.precedes(head as usize, op))
        };
        // Follow "waits for" from thread to thread, retiring whatever waits for nothing.
        let mut waiting = Vec::new();
        for start in 0..heads.len() {
            while heads[start] != u32::MAX {
                let thread = waiting.last().copied().unwrap_or(start);
                match blocker(&heads, thread) {
                    Some(other) if waiting.contains(&other) => return Some(heads[other] as usize),
                    Some(other) => waiting.push(other),
                    None => {
                        heads[thread] = next[heads[thread] as usize];
                        waiting.pop();
                    }
                }
            }
        }
        None
    }
}

#[inline(always)]
fn same_as_before(before: Option<bool>, now: bool, what: &str) -> Result<(), String> {
    #[cold]
    fn differs(has: bool, what: &str) -> String {
        format!("it {} {what}, unlike the operations before it", if has { "has" } else { "lacks" })
    }
    if before == Some(!now) { Err(differs(now, what)) } else { Ok(()) }
}
