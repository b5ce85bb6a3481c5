//! The engine as a machine.

use std::sync::atomic::Ordering;

use ghostlin_engine::runtime::{self, Handle, with_execution as with};
use ghostlin_engine::{Access, Execution, Keep, LocationId, Source};

use super::{Location, Machine, Placed, Word};
use crate::linked::global::Global;

/// Each with what the engine takes for its address: that of its word, and the size in the low bits.
static LOCATIONS: Global<Vec<(Handle, usize)>> = Global::new();

pub struct Engine;

impl Engine {
    /// A new run begins.
    pub fn reset() {
        LOCATIONS.with(Vec::clear);
        // SAFETY: only the hooks' frames are on the engine's stacks, and they lend nothing.
        unsafe { runtime::reuse_halted_stacks() };
    }

    /// As [`Machine::sequence`], for an execution that has ended.
    pub fn sequence_of(execution: &Execution) -> Vec<Placed> {
        let events = execution.memory.sequence(execution.threads.len(), Keep::Porf);
        let place = |event: &ghostlin_engine::Event| {
            let thread = event.at.thread;
            Placed { thread, time: event.after[thread].into(), is_early: event.is_early }
        };
        events.into_iter().map(|event| place(&execution.memory.events[event])).collect()
    }

    /// The word that the engine knows by this address.
    pub fn word_at(address: usize) -> Word {
        Word { address: address >> 4, size: address & 15 }
    }

    pub fn id_of(location: Location) -> LocationId {
        handle(location).index()
    }
}

fn handle(location: Location) -> Handle {
    LOCATIONS.with(|all| all[location as usize].0)
}

impl Machine for Engine {
    fn new_location(&self, value: u64, word: Option<Word>) -> Location {
        let address = word.map_or(0, |word| word.address << 4 | word.size);
        LOCATIONS.with(|all| {
            all.push((runtime::new_hidden_atomic(value), address));
            all.len() as Location - 1
        })
    }

    fn newest(&self, location: Location) -> u64 {
        let index = Self::id_of(location);
        with(|execution| execution.memory.newest_value(index))
    }

    fn access(&self, location: Location, access: Access, source: Source) -> (u64, bool) {
        let (handle, address) = LOCATIONS.with(|all| all[location as usize]);
        runtime::access(handle, address, access, source)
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

    fn sequence(&self) -> Vec<Placed> {
        with(|execution| Self::sequence_of(execution))
    }

    fn halt(&self) -> ! {
        runtime::refuse("")
    }
}
