//! A small executor, so that the rows measure the channels.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Context, Wake, Waker};
use std::thread::{self, Thread};

pub type Task<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

struct Signal {
    woken: AtomicBool,
    thread: Thread,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.woken.store(true, Release);
        self.thread.unpark();
    }
}

/// Runs the tasks on this thread, which parks while none has been woken.
pub fn run<'a>(tasks: impl Iterator<Item = Task<'a>>) {
    let start = |task| {
        let signal = Arc::new(Signal { woken: true.into(), thread: thread::current() });
        (task, Waker::from(Arc::clone(&signal)), signal)
    };
    let mut tasks: Vec<(Task, _, _)> = tasks.map(start).collect();
    while !tasks.is_empty() {
        let mut is_idle = true;
        tasks.retain_mut(|(task, waker, signal)| {
            let is_due = signal.woken.load(Acquire) && signal.woken.swap(false, Acquire);
            is_idle &= !is_due;
            !is_due || task.as_mut().poll(&mut Context::from_waker(waker)).is_pending()
        });
        if is_idle {
            thread::park();
        }
    }
}
