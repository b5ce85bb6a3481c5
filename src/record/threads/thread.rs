//! What the threads of a recording share, and what each has to itself.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::*};

use crossbeam_utils::CachePadded;
use ghostlin_engine::{Views, Weakening};
use parking_lot::Mutex;

use super::clock::{Acquired, Clock};
use super::delays::Delays;
use super::feed::Feed;
use super::outlet::Outlets;
use super::streaming::Streaming;
use crate::record::journal::{Journal, Mark, is_tracing};
use crate::record::object::Object;
use crate::record::whole::Archive;

/// What every thread writes, on one cache line.
#[derive(Default)]
pub(super) struct Counters {
    /// Real time, and the source of commit stamps.
    pub now: AtomicU64,
    identities: AtomicI64,
    /// Changes whenever an outermost operation returns, unless the run is checked as it goes.
    pub last_return: AtomicU64,
}

pub(crate) struct Shared {
    pub(super) id: u64,
    pub(super) counters: CachePadded<Counters>,
    pub(super) weakening: Option<Weakening>,
    delays: Option<u64>,
    /// Whether every event is archived.
    pub keeps_history: bool,
    /// `None` unless the run is checked as it goes.
    pub(super) outlets: Option<Outlets>,
    pub(super) objects: Mutex<Vec<Object>>,
    /// Set when a harness's threads are to end their workload early.
    pub stopping: AtomicBool,
    /// Set when the run is given up, so that its waiting threads stop spinning.
    pub cancelled: AtomicBool,
}

impl Shared {
    pub(super) fn new(weakening: Option<Weakening>, streaming: Option<&Streaming>) -> Self {
        static SESSIONS: AtomicU64 = AtomicU64::new(1);
        Self {
            id: SESSIONS.fetch_add(1, Relaxed),
            counters: CachePadded::default(),
            weakening,
            delays: streaming.and_then(|streaming| streaming.delays),
            keeps_history: streaming.is_none_or(|streaming| streaming.keeps_history),
            outlets: streaming.map(|streaming| Outlets::new(streaming.memory)),
            objects: Mutex::default(),
            stopping: false.into(),
            cancelled: false.into(),
        }
    }

    pub fn add_object(&self, object: Object) -> u32 {
        let mut objects = self.objects.lock();
        objects.push(object);
        objects.len() as u32 - 1
    }

    pub fn new_identity(&self) -> i64 {
        self.counters.identities.fetch_add(1, Relaxed) + 1
    }
}

pub(crate) struct ThreadState {
    pub shared: Arc<Shared>,
    /// The session's.
    pub(super) id: u64,
    index: usize,
    tick: u64,
    /// The earliest stamp that its next read can have: it is after all its steps so far.
    pub(super) stamp: u64,
    pub(super) views: Views<Clock>,
    pub(super) acquired: Acquired,
    pub journal: Journal,
    pub(super) delays: Option<Delays>,
    /// Whether its accesses are neither delayed nor weakened.
    pub(super) is_plain: bool,
    /// The journal's sinks. It has one or both.
    pub(super) archive: Option<Archive>,
    feed: Option<Feed>,
    has_sync: bool,
    /// Whether the archive or a tracing subscriber wants the clock at each call and return.
    marks_clocks: bool,
    /// The clock as they take it, if they do.
    narrow_clock: Vec<u32>,
    /// Room for a clock of many threads.
    wide_clock: Vec<u64>,
}

impl ThreadState {
    pub(super) fn new(shared: &Arc<Shared>, index: usize) -> Self {
        Self {
            shared: Arc::clone(shared),
            id: shared.id,
            index,
            tick: 0,
            stamp: 0,
            views: Views::default(),
            acquired: Acquired::default(),
            journal: Journal::default(),
            delays: shared.delays.map(|seed| Delays::new(seed, index)),
            is_plain: shared.delays.is_none() && shared.weakening.is_none(),
            archive: shared.keeps_history.then(Archive::default),
            feed: shared.outlets.as_ref().map(Feed::new),
            has_sync: false,
            marks_clocks: shared.keeps_history,
            narrow_clock: Vec::new(),
            wide_clock: Vec::new(),
        }
    }

    /// Takes a step that is an operation's call or return, and after which the time is `now`.
    #[inline(always)]
    fn step(&mut self, now: u64) {
        (self.tick, self.stamp) = (self.tick + 1, 2 * now);
        self.views.current.set(self.index, self.tick);
        if self.marks_clocks {
            self.narrow_clock();
        }
    }

    /// An archive is full before a tick passes 32 bits.
    #[inline(never)]
    fn narrow_clock(&mut self) {
        self.narrow_clock.clear();
        let entries = self.views.current.entries(&mut self.wide_clock);
        self.narrow_clock.extend(entries.iter().map(|&tick| tick as u32));
    }

    #[inline(always)]
    pub fn call(&mut self, object: u32, name: &'static str) -> usize {
        let now = &self.shared.counters.now;
        let time = match &self.feed {
            Some(Feed { outlet, .. }) if self.journal.depth() == 0 => {
                self.marks_clocks = self.archive.is_some() || is_tracing();
                self.narrow_clock.clear();
                // The checker reads the time and then `since`. If it finds this thread idle, the
                // load below comes later than its own, so no call can hide before its frontier.
                outlet.since.store(0, SeqCst);
                let time = now.load(SeqCst);
                outlet.since.store(time, Release);
                time
            }
            _ => now.load(SeqCst),
        };
        self.step(time);
        let mark = Mark { thread: self.index, clock: &self.narrow_clock, tick: self.tick, time };
        self.journal.call(object, name, mark)
    }

    /// Ends the operation at `depth`, which has its result.
    #[inline(always)]
    pub fn finish(&mut self, depth: usize) {
        // Only a return moves the time on: a call that sees it moved comes later in real time.
        let time = self.shared.counters.now.fetch_add(1, SeqCst);
        self.step(time + 1);
        match self.feed {
            Some(_) if !self.has_sync => self.look_for_views(),
            None if depth == 0 => self.shared.counters.last_return.store(time + 1, Relaxed),
            _ => {}
        }
        let mark = Mark { thread: self.index, clock: &self.narrow_clock, tick: self.tick, time };
        self.journal.finish(depth, mark, |event| {
            if let Some(feed) = &mut self.feed {
                let clock = &self.views.current;
                feed.write(
                    event,
                    time,
                    if self.has_sync { clock.entries(&mut self.wide_clock) } else { &[] },
                );
            }
            if let Some(archive) = &mut self.archive {
                archive.write(event, mark);
            }
        });
    }

    #[inline(never)]
    fn look_for_views(&mut self) {
        let Some(outlets) = &self.shared.outlets else { return };
        if self.journal.has_views {
            outlets.has_views.store(true, Relaxed);
        }
        self.has_sync = outlets.has_views.load(Relaxed);
    }

    /// Called after an operation has returned or been abandoned. After the outermost, the thread is
    /// idle, and may have to wait for the checker.
    #[inline(always)]
    pub(super) fn rest(&mut self) {
        if let (Some(feed), Some(outlets), 0) =
            (&mut self.feed, &self.shared.outlets, self.journal.depth())
        {
            feed.rest(outlets);
        }
    }

    /// A sleeping thread must start and end no operation.
    pub fn set_asleep(&self, asleep: bool) {
        if let Some(feed) = &self.feed {
            feed.set_asleep_in(self.index, asleep.then(|| self.journal.open()));
        }
    }
}
