//! A workload of any length, made a leg at a time so that it takes little memory.

use std::sync::{Arc, Barrier};

use parking_lot::Mutex;

use super::scenario::{Call, Scenario};
use super::workload::Workload;

/// Which part of a long workload a scenario is. Each goes on with the structure as the one before
/// has left it.
#[derive(Clone, Copy)]
pub(crate) struct Leg {
    /// How many operations the earlier legs had: an even number.
    pub before: usize,
    pub is_last: bool,
}

impl Leg {
    pub(super) const WHOLE: Self = Self { before: 0, is_last: true };
}

/// Makes a leg's scenario, which has no set-up and no flags. No value is added twice in a run.
pub(super) type MakeLeg = Arc<dyn Fn(&Workload, Leg) -> Scenario + Send + Sync>;

/// The legs of one run. The threads meet between them, and so agree on where it ends.
pub(super) struct Legs {
    make: MakeLeg,
    workload: Workload,
    pub threads: usize,
    meeting: Barrier,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    made: usize,
    /// The current leg's calls by thread. None when the run is over.
    calls: Vec<Vec<Call>>,
    /// Its final part, which is a leg of its own.
    finally: Vec<Call>,
}

impl Legs {
    const LENGTH: usize = 1 << 14;

    pub fn new(make: &MakeLeg, workload: &Workload) -> Self {
        let threads = make(&Workload { operations: 0, ..*workload }, Leg::WHOLE).threads.len();
        let (make, state) = (Arc::clone(make), Mutex::default());
        Self { make, workload: *workload, threads, meeting: Barrier::new(threads), state }
    }

    /// The calls of `thread` in the next leg. There is none if the thread that makes it `stops`.
    pub fn next(&self, thread: usize, stops: bool) -> Option<Vec<Call>> {
        if self.meeting.wait().is_leader() {
            self.advance(&mut self.state.lock(), stops);
        }
        self.meeting.wait();
        self.state.lock().calls.get_mut(thread).map(std::mem::take)
    }

    fn advance(&self, state: &mut State, stops: bool) {
        let left = self.workload.operations - state.made;
        if !state.finally.is_empty() {
            state.calls[0] = std::mem::take(&mut state.finally);
        } else if stops || left == 0 {
            state.calls.clear();
        } else {
            // A short last leg would leave a thread too few calls to end with.
            let operations = if left < 2 * Self::LENGTH { left } else { Self::LENGTH };
            let seed = self.workload.seed.wrapping_add((state.made as u64).rotate_left(32));
            let leg = Leg { before: state.made, is_last: operations == left };
            let scenario = (self.make)(&Workload { operations, seed, ..self.workload }, leg);
            (state.calls, state.finally) = (scenario.threads, scenario.finally);
            state.made += operations;
        }
    }
}

impl std::fmt::Debug for Legs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Legs { .. }")
    }
}
