//! The engine as a machine.

use std::sync::atomic::Ordering;

use ghostlin_engine::runtime::{self, Handle, with_execution as with};
use ghostlin_engine::{Access, Execution, Keep, Source};

use super::{Location, Machine};
use crate::linked::global::Global;

static LOCATIONS: Global<Vec<Handle>> = Global::new();

pub struct Engine;

impl Engine {
    /// A new run begins.
    pub fn reset() {
        LOCATIONS.with(Vec::clear);
        // SAFETY: only the hooks' frames are on the engine's stacks, and they lend nothing.
        unsafe { runtime::reuse_halted_stacks() };
    }

    /// As [`Machine::sequence`], for an execution that has ended.
    pub fn sequence_of(execution: &Execution) -> Vec<(usize, u32)> {
        let events = execution.memory.sequence(execution.threads.len(), Keep::Porf);
        let moments = events.into_iter().map(|event| execution.memory.events[event].at);
        moments.map(|at| (at.thread, at.time.into())).collect()
    }
}

fn handle(location: Location) -> Handle {
    LOCATIONS.with(|all| all[location as usize])
}

impl Machine for Engine {
    fn new_location(&self, value: u64) -> Location {
        LOCATIONS.with(|all| {
            all.push(runtime::new_hidden_atomic(value));
            all.len() as Location - 1
        })
    }

    fn newest(&self, location: Location) -> u64 {
        let index = handle(location).index();
        with(|execution| execution.memory.newest_value(index))
    }

    fn access(&self, location: Location, access: Access, source: Source) -> (u64, bool) {
        runtime::access(handle(location), 0, access, source)
    }

    fn fence(&self, order: Ordering, source: Source) {
        runtime::fence(order, source);
    }

    fn hint(&self, state: u64, source: Source) {
        runtime::report_state(state);
        runtime::spin(None, source);
    }

    fn note_plain_accesses(&self, has_written: bool) {
        runtime::note_plain_accesses(has_written);
    }

    fn choose(&self, count: usize) -> usize {
        runtime::choose(count)
    }

    fn spawn(&self, body: Box<dyn FnOnce(usize)>) {
        runtime::spawn(Box::new(|| body(runtime::current_thread())));
    }

    fn join(&self, thread: usize) {
        runtime::join(thread);
    }

    fn copy_view(&self, view: &mut Vec<u32>) {
        view.clear();
        with(|execution| view.extend_from_slice(&execution.view().widened()));
    }

    fn sequence(&self) -> Vec<(usize, u32)> {
        with(|execution| Self::sequence_of(execution))
    }

    fn halt(&self) -> ! {
        runtime::refuse("")
    }
}
