//! A recording that is checked while it runs, by a thread of its own.

use std::sync::atomic::{AtomicBool, Ordering::*};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;

use super::follower::Follower;
use super::session::Session;
use super::streaming::{Progress, Streamed, Streaming};

/// The kind of [`Recorded`](crate::Recorded) that is checked while it runs.
pub struct Live {
    session: Arc<Session>,
    status: Arc<Status>,
    checker: Option<JoinHandle<Streamed>>,
    keeps_going: bool,
}

#[derive(Default)]
struct Status {
    progress: Mutex<Progress>,
    /// The report, once the check has stopped.
    report: OnceLock<String>,
    /// Whether the checker is to end, and whether it is to check the rest first.
    ends: AtomicBool,
    finishes: AtomicBool,
}

fn follow(mut follower: Follower, status: &Status) -> Streamed {
    while !status.ends.load(Acquire) {
        let report = follower.round().err().map(ToString::to_string);
        *status.progress.lock() = follower.progress();
        if let Some(report) = report {
            status.report.get_or_init(|| report);
            break;
        }
    }
    if status.finishes.load(Relaxed) {
        follower.finish();
    }
    follower.into_findings()
}

impl Live {
    pub(crate) fn start(session: &Arc<Session>, streaming: &Streaming) -> Self {
        let status = Arc::<Status>::default();
        let shared = (Arc::clone(session), streaming.clone(), Arc::clone(&status));
        let checker = thread::Builder::new()
            .name("ghostlin checker".into())
            .spawn(move || follow(Follower::new(&shared.0, &shared.1, None), &shared.2))
            .expect("the checker's thread could not be started");
        let (session, keeps_going) = (Arc::clone(session), streaming.keeps_going);
        Self { session, status, checker: Some(checker), keeps_going }
    }

    pub(crate) fn progress(&self) -> Progress {
        *self.status.progress.lock()
    }

    pub(crate) fn has_stopped(&self) -> bool {
        self.status.report.get().is_some()
    }

    #[inline]
    #[track_caller]
    pub(crate) fn panic_if_stopped(&self) {
        if let Some(report) = self.status.report.get()
            && !self.keeps_going
            && !thread::panicking()
        {
            panic!("{report}");
        }
    }

    /// Checks the rest. No operation may be under way.
    pub(crate) fn finish(mut self) -> Streamed {
        self.status.finishes.store(true, Relaxed);
        let ended = self.end().expect("it ends once");
        ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    fn end(&mut self) -> Option<thread::Result<Streamed>> {
        self.status.ends.store(true, Release);
        self.session.wake_follower();
        Some(self.checker.take()?.join())
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        self.end();
    }
}
