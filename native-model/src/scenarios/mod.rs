//! Each scenario passes as the code is written, and fails with a fault that `build.rs` plants.

mod pool;
mod reclamation;
mod skiplist;
mod sleeping;

use std::panic::catch_unwind;
use std::rc::Rc;

use loom::model::Builder;
use loom::sync::mpsc;
use loom::thread::{self, JoinHandle};

use crate::backend::Native;
use crate::host::alloc::{self, Owner};
use crate::host::statics;
use crate::sync::Guard;
use crate::{backend, sync};

#[derive(Clone, Copy)]
struct Scenario(fn());

impl Scenario {
    fn passes(self) {
        self.explore(None);
    }

    #[track_caller]
    fn catches(self, fault: &'static str, report: &str) {
        let Err(panic) = catch_unwind(|| self.explore(Some(fault))) else {
            panic!("`{fault}` was not caught");
        };
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref().copied()).unwrap_or_default();
        assert!(text.contains(report), "`{fault}` was reported as: {text}");
    }

    fn explore(self, fault: Option<&'static str>) {
        let mut builder = Builder::new();
        // Every execution, whatever the `LOOM_*` variables say.
        (builder.preemption_bound, builder.max_permutations) = (None, None);
        builder.max_duration = None;
        builder.log = true;
        builder.max_branches = 5_000;
        builder.spurious_wakeups = 1;
        builder.timeouts = 2;
        builder.check(move || {
            statics::begin_execution(fault);
            alloc::create_statics();
            backend::create_statics();
            sync::futex::create_statics();
            (self.0)();
            statics::end_thread();
            assert_eq!(alloc::count(Owner::Structure), 0, "blocks were never freed");
            assert!(alloc::count(Owner::Pool) <= DEPOT_ROOM, "the pool has lost blocks");
            statics::end_execution();
        });
    }
}

/// One chain of two. No scenario fills the depots of two sizes.
const DEPOT_ROOM: usize = 2;

/// Starts a thread whose thread-locals are dropped before it can be joined.
fn spawn<S: 'static, R: 'static>(shared: &Rc<S>, work: fn(&S) -> R) -> JoinHandle<R> {
    let shared = Rc::clone(shared);
    thread::spawn(move || {
        let result = work(&shared);
        statics::end_thread();
        result
    })
}

/// Runs `here` on this thread and `there` on another.
fn race<S: 'static, A, B: 'static>(
    shared: &Rc<S>,
    here: fn(&S) -> A,
    there: fn(&S) -> B,
) -> (A, B) {
    let other = spawn(shared, there);
    (here(shared), other.join().unwrap())
}

/// Like [`race`], but the other thread joins the collector before the race and leaves after it.
/// Those two take dozens of steps, and have a scenario of their own.
fn race_registered<S: 'static, A, B: 'static>(
    shared: &Rc<S>,
    here: fn(&S) -> A,
    there: fn(&S) -> B,
) -> (A, B) {
    let ((report, reports), (dismiss, dismissal)) = (mpsc::channel(), mpsc::channel());
    let theirs = Rc::clone(shared);
    drop(Guard::<Native>::pin());
    let other = thread::spawn(move || {
        drop(Guard::<Native>::pin());
        report.send(()).unwrap();
        let result = there(&theirs);
        dismissal.recv().unwrap();
        statics::end_thread();
        result
    });
    reports.recv().unwrap();
    let result = here(shared);
    dismiss.send(()).unwrap();
    (result, other.join().unwrap())
}
