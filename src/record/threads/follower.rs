//! The checker's side of a streaming session: it takes the threads' chunks in rounds.
//!
//! Nothing can be settled past the call of an operation that is still open. If its thread has only
//! lost the processor, the others are held back until it has caught up. If it sleeps, the check goes
//! on as if it had not been called yet.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use ghostlin_checker::stream::{Frontier, OwnModel, Stop, Stream};

use super::outlet::{IDLE, Outlet, Outlets};
use super::session::Session;
use super::streaming::{Progress, Stopped, Streamed, Streaming};
use crate::record::whole::CheckedObject;

/// How long the trail is, in a session's time: each write and each return is one unit.
const HINDSIGHT: u64 = 1 << 15;
/// An operation that has been open for this much of that time holds the check up.
const LAG: u64 = 1 << 15;
/// One that has been open for this long is taken to be asleep, whatever it waits for.
const PATIENCE: Duration = Duration::from_secs(2);
/// The longest time between two rounds, and so before a violation is noticed.
const POLL: Duration = Duration::from_millis(25);

/// What the follower knows of one thread.
#[derive(Clone, Copy, Default)]
struct Watch {
    /// What the outlet said in the last round, and for how long it has said so.
    since: u64,
    age: Duration,
    /// Whatever it has not handed on was called no earlier than this.
    frontier: u64,
    asleep: bool,
}

/// How the first object is to be checked, if it is a harness's.
pub(crate) struct First {
    pub model: Option<OwnModel>,
    /// Whether no value is added twice.
    pub distinct: bool,
}

pub(crate) struct Follower {
    session: Arc<Session>,
    stream: Stream,
    first: Option<First>,
    memory: usize,
    outlets: Vec<Arc<CachePadded<Outlet>>>,
    watches: Vec<Watch>,
    last_round: Instant,
    now: u64,
    peak_memory: usize,
    stopped: Option<Stopped>,
}

fn outlets_of(session: &Session) -> &Outlets {
    session.outlets.as_ref().expect("the session is streaming")
}

impl Session {
    /// Ends the follower's wait for its next round.
    pub(crate) fn wake_follower(&self) {
        outlets_of(self).call_checker();
    }
}

impl Follower {
    pub fn new(session: &Arc<Session>, streaming: &Streaming, first: Option<First>) -> Self {
        Self {
            session: Arc::clone(session),
            stream: Stream::new(streaming.memory, HINDSIGHT),
            first,
            memory: streaming.memory,
            outlets: Vec::new(),
            watches: Vec::new(),
            last_round: Instant::now(),
            now: 0,
            peak_memory: 0,
            stopped: None,
        }
    }

    /// Waits a short while for events, and checks them.
    ///
    /// # Errors
    ///
    /// If the check has stopped.
    pub fn round(&mut self) -> Result<(), &Stopped> {
        if self.stopped.is_none() {
            outlets_of(&self.session).wait_until_wanted(POLL);
            self.wait_for_laggards();
            let result = self.check_what_has_come();
            self.stop_if(result);
        }
        self.stopped.as_ref().map_or(Ok(()), Err)
    }

    fn check_what_has_come(&mut self) -> Result<(), Stop> {
        // These have left their last events before the chunks are taken.
        let exited = self.session.is_short_of_numbers().then(|| self.session.exited());
        let frontier = self.collect()?;
        self.stream.advance(frontier)?;
        if let Some(exited) = exited {
            let matters = self.stream.threads_that_matter()?;
            let is_free = |&thread: &usize| matters.get(thread) == Some(&false);
            exited.into_iter().filter(is_free).for_each(|thread| self.session.free(thread));
        }
        Ok(())
    }

    /// Leaves the chunks where they are, and so holds their threads back. The laggard may be
    /// waiting for one of those, so each wait is only as long as it has been open.
    fn wait_for_laggards(&self) {
        let (is_crowded, is_stuck) =
            (self.stream.bytes() > self.memory / 12, self.stream.awaits_a_sleeper());
        let start = Instant::now();
        for (outlet, watch) in self.outlets.iter().zip(&self.watches) {
            let longest = match watch.asleep {
                _ if watch.since == IDLE => continue,
                true if is_stuck => watch.age.clamp(POLL, PATIENCE / 8),
                false if is_crowded || self.now - watch.frontier > LAG => {
                    watch.age.min(PATIENCE / 4)
                }
                _ => continue,
            };
            while outlet.since.load(Relaxed) == watch.since && start.elapsed() < longest {
                std::thread::sleep(Duration::from_micros(100));
            }
        }
    }

    /// Gives the stream every event that has returned.
    fn collect(&mut self) -> Result<Frontier, Stop> {
        // A process that was suspended has not been waiting for anybody.
        let elapsed =
            std::mem::replace(&mut self.last_round, Instant::now()).elapsed().min(PATIENCE / 4);
        let now = self.session.counters.now.load(SeqCst);
        outlets_of(&self.session).update(&mut self.outlets);
        self.watches.resize(self.outlets.len(), Watch { frontier: self.now, ..Watch::default() });
        self.now = now;

        let (mut chunks, mut certain, mut assumed) = (Vec::new(), now, now);
        let (mut sleepers, mut known_until) = (Vec::new(), now);
        for (thread, (outlet, watch)) in self.outlets.iter().zip(&mut self.watches).enumerate() {
            let since = outlet.since.load(SeqCst);
            let is_same = since == watch.since && since != IDLE;
            watch.age = if is_same { watch.age + elapsed } else { Duration::ZERO };
            (watch.since, watch.frontier) = (since, watch.frontier.max(since.min(now)));
            // While the chunk is locked, none of the sleeper's operations can get into it.
            let mut chunk = outlet.chunk.lock();
            let open = outlet.asleep_in.lock().clone();
            // To pass over a short sleep would cost more than to wait for it.
            let sleeps_long =
                open.is_some() && (now - watch.frontier > LAG / 2 || watch.age >= POLL);
            watch.asleep = is_same && (sleeps_long || watch.age >= PATIENCE);
            certain = certain.min(watch.frontier);
            assumed = assumed.min(if watch.asleep { now } else { watch.frontier });
            known_until = known_until.min(if open.is_some() { now } else { watch.frontier });
            sleepers.extend(open.into_iter().flatten());
            if !chunk.is_empty() {
                chunks.push((thread, std::mem::replace(&mut *chunk, self.stream.spare())));
            }
        }
        outlets_of(&self.session).release_threads();

        let objects = self.session.objects.lock()[self.stream.objects()..].to_vec();
        for object in objects {
            // An instrumented structure gives each element an identity of its own.
            let First { model, distinct } =
                self.first.take().unwrap_or(First { model: None, distinct: true });
            self.stream.declare(object.empty_history(), model, distinct)?;
        }
        chunks.into_iter().try_for_each(|(thread, chunk)| self.stream.take(thread, chunk))?;
        self.stream.set_sleepers(sleepers, known_until);
        self.peak_memory = self.peak_memory.max(self.stream.bytes());
        Ok(Frontier { certain, assumed })
    }

    fn stop_if(&mut self, result: Result<(), Stop>) {
        let Err(stop) = result else { return };
        self.stopped = Some(match stop {
            Stop::Violation(window) => {
                Stopped::Violation(CheckedObject::new(window.0, window.1).into())
            }
            Stop::Unknown(reason) => Stopped::Unknown(reason),
            Stop::Invalid(error) => Stopped::Invalid(error),
        });
        outlets_of(&self.session).close();
    }

    pub fn progress(&self) -> Progress {
        let tally = self.stream.tally();
        Progress {
            recorded: tally.received,
            verified: tally.verified,
            overlapped: tally.overlapped,
            placements: tally.placements,
            peak_memory: self.peak_memory,
        }
    }

    /// Checks the rest. No operation may be under way.
    pub fn finish(&mut self) {
        if self.stopped.is_none() {
            let result = self.collect().and_then(|_| self.stream.finish());
            self.stop_if(result);
        }
    }

    /// What it has found, which is a pass only after [`finish`](Self::finish).
    pub fn into_findings(mut self) -> Streamed {
        let (progress, annotation_fault) = (self.progress(), self.stream.annotation_fault());
        Streamed { stopped: self.stopped.take(), progress, annotation_fault, whole: None }
    }
}

/// No thread may be left waiting, not even after a model has panicked.
impl Drop for Follower {
    fn drop(&mut self) {
        outlets_of(&self.session).close();
    }
}
