//! The real threads that explorations run on.
//!
//! A halted fiber may have lent its thread's locals to a scoped thread, and will never wait for
//! that thread. So a host with a halted fiber never exits: it sleeps, and once many do, they host
//! later explorations.

use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use crate::fiber;

/// A new host is better while we can afford one: it has fresh thread-locals, and prints where the
/// test that started it does.
const MOST_ASLEEP: usize = 128;

type Task = (Box<dyn FnOnce() + Send>, Sender<thread::Result<()>>);

static ASLEEP: Mutex<Vec<Sender<Task>>> = Mutex::new(Vec::new());

/// Work under way on a host.
#[must_use]
pub struct Hosted(Receiver<thread::Result<()>>);

impl Hosted {
    /// Starts `work` on a host.
    pub fn start(work: impl FnOnce() + Send + 'static) -> Self {
        let (done, result) = mpsc::channel();
        let task: Task = (Box::new(work), done);
        let sleeper = Some(lock(&ASLEEP)).filter(|all| all.len() >= MOST_ASLEEP);
        match sleeper.and_then(|mut all| all.pop()) {
            Some(host) => host.send(task).expect("a sleeping host never exits"),
            None => drop(thread::spawn(|| host(task))),
        }
        Self(result)
    }

    /// Waits for the work, and passes its panic on.
    pub fn join(self) {
        if let Err(panic) = self.0.recv().expect("a host reports before it exits") {
            panic::resume_unwind(panic);
        }
    }
}

fn host(first: Task) {
    let (wake, later) = mpsc::channel();
    for (work, done) in [first].into_iter().chain(later) {
        let result = panic::catch_unwind(AssertUnwindSafe(work));
        let stays = fiber::any_unfinished();
        // On Windows a fiber that halted while unwinding has left this thread panicking for good.
        if stays && !thread::panicking() {
            lock(&ASLEEP).push(wake.clone());
        }
        let _ = done.send(result);
        if !stays {
            return;
        }
    }
}

/// Locks, whether or not a holder has panicked: what our locks guard is valid after every statement.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
