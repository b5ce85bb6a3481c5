//! Non-atomic accesses.

use super::access::count_open_write;
use super::handle::Handle;
use super::lent::take_back;
use super::std_owners::is_dropped_by_std_owner;
use crate::execution::current::{self, with};
use crate::execution::{Execution, MemoryAccess, Verb};
use crate::fault::{Fault, FaultKind};
use crate::gate;
use crate::model::Moment;
use crate::site::Source;

/// Takes a step behind the gate, since a waiting loop may use a cell in each round.
#[inline]
fn step<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    gate::enter(|_| current::step(action))
}

/// Creates a non-atomic location.
pub fn new_cell(source: Source) -> Handle {
    step(|execution| {
        let index = execution.new_shadow(source);
        Handle::new(execution, index)
    })
}

/// A non-atomic access.
#[track_caller]
pub fn access_cell(cell: Handle, address: usize, verb: Verb, source: Source) {
    if verb != Verb::Drop || cell.current_index().is_some() {
        record(cell.index(), address, verb, source);
    }
}

/// The drop of a cell that a reference count of std's may own. That count orders the drop after
/// every other access, where the engine cannot see it.
pub fn drop_cell(cell: Handle, address: usize, source: Source) {
    let Some(shadow) = cell.current_index() else { return };
    let racing = with(|execution| {
        let shadow = &execution.shadows[shadow];
        (!shadow.is_covered_by(execution.view())).then_some(shadow.origin)
    });
    if !racing.is_some_and(is_dropped_by_std_owner) {
        record(shadow, address, Verb::Drop, source);
    }
}

pub(super) fn record(shadow: usize, address: usize, verb: Verb, source: Source) {
    step(|execution| {
        if !execution.inspecting {
            execution.record(shadow, address, verb, source);
        }
    });
}

/// What a [`Borrow`] lasts for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Span {
    /// The call of a closure, which may use the cell after its own last step.
    Call {
        /// Whether a write may not overlap it, even on the same thread.
        is_exclusive: bool,
    },
    /// The life of a pointer, which is exclusive. It ends with its thread's last step, because a
    /// guard publishes its cell in its destructor, just before its pointer is dropped.
    Pointer,
}

impl Span {
    fn is_exclusive(self) -> bool {
        self != Self::Call { is_exclusive: false }
    }
}

/// An access to a cell that lasts until this is dropped, and so is checked at both ends.
#[derive(Debug)]
pub struct Borrow {
    cell: Handle,
    address: usize,
    verb: Verb,
    span: Span,
    source: Source,
}

impl Borrow {
    /// Starts an access, which must not overlap an exclusive one if either writes.
    #[track_caller]
    pub fn start(cell: Handle, address: usize, verb: Verb, span: Span, source: Source) -> Self {
        let shadow = cell.index();
        step(|execution| {
            execution.thread_mut().count_open_writes((verb == Verb::Write).into());
            if execution.inspecting {
                return;
            }
            let access =
                MemoryAccess { at: execution.record(shadow, address, verb, source), source, verb };
            let clashes = |(other, open): &&(usize, MemoryAccess)| {
                *other == shadow && (verb == Verb::Write || open.verb == Verb::Write)
            };
            if let Some(&(_, open)) = execution.resources.borrows.iter().find(clashes) {
                let state = if open.verb == Verb::Write { "writing to" } else { "reading from" };
                let reason = format!(
                    "{} starts while {} is currently {state} cell",
                    access.describe(),
                    open.describe()
                );
                execution.fail(Fault::new(FaultKind::DataRace, reason));
            }
            execution.resources.borrows.extend(span.is_exclusive().then_some((shadow, access)));
        });
        Self { cell, address, verb, span, source }
    }

    /// Starts an access through this one. Gives `None` once its execution has ended.
    pub fn reborrow(&self, source: Source) -> Option<Self> {
        record(self.cell.current_index()?, self.address, self.verb, source);
        count_open_write((self.verb == Verb::Write).into());
        Some(Self { span: Span::Call { is_exclusive: false }, source, ..*self })
    }
}

impl Drop for Borrow {
    fn drop(&mut self) {
        let Some(shadow) = self.cell.current_index() else { return };
        step(|execution| {
            execution.thread_mut().count_open_writes(-i32::from(self.verb == Verb::Write));
            if execution.inspecting {
                return;
            }
            let borrows = &mut execution.resources.borrows;
            if self.span.is_exclusive()
                && let Some(index) = borrows.iter().rposition(|it| it.0 == shadow)
            {
                borrows.remove(index);
            }
            let thread = execution.current;
            // A guard that owns its cell may drop that first.
            if execution.shadows[shadow].is_dropped_by(thread) {
                return;
            }
            let at = if self.span == Span::Pointer {
                Moment { thread, time: execution.view()[thread] }
            } else {
                execution.tick()
            };
            let access = MemoryAccess { at, source: self.source, verb: self.verb };
            execution.check_access(shadow, self.address, access);
        });
    }
}

/// A non-atomic access to an atomic. Gives the value that it had.
#[track_caller]
pub fn exclusive(atomic: Handle, address: usize, new: Option<u64>, source: Source) -> u64 {
    let location = atomic.index();
    let shadow = with(|execution| execution.memory.locations[location].shadow);
    record(shadow, address, Verb::Write, source);
    with(|execution| {
        take_back(execution, location);
        let message = execution.memory.message_mut(execution.memory.newest(location));
        let old = message.value;
        message.value = new.unwrap_or(old);
        old
    })
}

/// A non-atomic read of an atomic, which races with its writes and not with its loads.
#[track_caller]
pub fn read_unsynchronised(atomic: Handle, address: usize, source: Source) -> u64 {
    let location = atomic.index();
    step(|execution: &mut Execution| {
        let at = execution.record(
            execution.memory.locations[location].shadow,
            address,
            Verb::Read,
            source,
        );
        let read = MemoryAccess { at, source, verb: Verb::Read };
        let mut writes = execution
            .memory
            .events
            .iter()
            .filter(|it| it.location == Some(location) && it.wrote.is_some());
        if let Some(write) = writes.find(|write| !execution.view().covers(write.at)) {
            execution.fail(read.races_with(&MemoryAccess {
                at: write.at,
                source: write.source,
                verb: Verb::Atomic,
            }));
        }
        execution.resources.unsynchronised.push((location, read));
        take_back(execution, location);
        execution.memory.newest_value(location)
    })
}
