//! One recording on real threads, and which thread has which number in it.

use std::ops::Deref;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::thread::{self, ThreadId};

use crossbeam_utils::atomic::AtomicCell;
use ghostlin_engine::Weakening;
use parking_lot::Mutex;

use super::streaming::Streaming;
use super::thread::{Shared, ThreadState};
use crate::record::journal::Journal;
use crate::record::object::Object;
use crate::record::whole::{Archive, Recording};

/// A thread's place in a session.
pub(super) struct Slot {
    pub session: Weak<Session>,
    /// Empty while its thread has it checked out, and after the recording has ended.
    pub state: AtomicCell<Option<Box<ThreadState>>>,
}

impl Slot {
    fn new(session: &Weak<Session>, shared: &Arc<Shared>, index: usize) -> Arc<Self> {
        let state = AtomicCell::new(Some(Box::new(ThreadState::new(shared, index))));
        Arc::new(Self { session: Weak::clone(session), state })
    }
}

/// Who has a thread number.
enum Holder {
    /// Whoever enters by that number.
    Numbered,
    /// The token is gone once the thread has exited.
    Thread(ThreadId, Weak<()>),
    /// A thread that has exited, and that the checker found to matter still.
    Remembered,
    Nobody,
}

impl Holder {
    fn has_just_exited(&self) -> bool {
        matches!(self, Self::Thread(_, token) if token.strong_count() == 0)
    }
}

type Member = (Holder, Arc<Slot>);

/// What a session leaves. The archives are empty unless it kept its history.
pub(crate) struct Ended {
    pub objects: Vec<Object>,
    journals: Vec<Journal>,
    archives: Vec<Archive>,
}

impl Ended {
    pub fn recording(&self) -> Recording<'_> {
        Recording::of_real_threads(&self.objects, &self.journals, &self.archives)
    }
}

pub(crate) struct Session {
    shared: Arc<Shared>,
    this: Weak<Self>,
    /// `None` after the recording has ended.
    threads: Mutex<Option<Vec<Member>>>,
}

impl Deref for Session {
    type Target = Shared;

    #[inline]
    fn deref(&self) -> &Shared {
        &self.shared
    }
}

impl Session {
    /// With this many numbers in use, those of exited threads are used again if they can be.
    const MANY_THREADS: usize = 48;
    const MANY_EXITED: usize = 16;

    /// A session that keeps its history, and whose first `numbered` threads are entered by their
    /// numbers.
    pub(crate) fn new(numbered: usize, weakening: Option<Weakening>) -> Arc<Self> {
        Self::of(numbered, Shared::new(weakening, None))
    }

    /// One whose events a [`Follower`](super::follower::Follower) must take.
    pub(crate) fn streaming(numbered: usize, streaming: &Streaming) -> Arc<Self> {
        Self::of(numbered, Shared::new(streaming.weakening, Some(streaming)))
    }

    fn of(numbered: usize, shared: Shared) -> Arc<Self> {
        let shared = Arc::new(shared);
        Arc::new_cyclic(|this| {
            let threads =
                (0..numbered).map(|index| (Holder::Numbered, Slot::new(this, &shared, index)));
            Self { threads: Mutex::new(Some(threads.collect())), this: Weak::clone(this), shared }
        })
    }

    /// The slot of the thread `number`, or else of this thread, which keeps `token` while it lives.
    pub(super) fn slot(&self, number: Option<usize>, token: &Arc<()>) -> Option<Arc<Slot>> {
        let me = thread::current().id();
        let is_mine =
            |(holder, _): &(Holder, _)| matches!(holder, Holder::Thread(id, _) if *id == me);
        {
            let threads = self.threads.lock();
            let threads = threads.as_ref()?;
            if let Some(index) = number.or_else(|| threads.iter().position(is_mine)) {
                return Some(Arc::clone(&threads[index].1));
            }
        }
        if let Some(outlets) = self.outlets.as_ref().filter(|_| self.is_short_of_numbers()) {
            outlets.wait_for_a_round();
        }
        let mut threads = self.threads.lock();
        let threads = threads.as_mut()?;
        let free = threads.iter().position(|(holder, _)| matches!(holder, Holder::Nobody));
        let index = free.unwrap_or_else(|| {
            threads.push((Holder::Nobody, Slot::new(&self.this, &self.shared, threads.len())));
            threads.len() - 1
        });
        threads[index].0 = Holder::Thread(me, Arc::downgrade(token));
        Some(Arc::clone(&threads[index].1))
    }

    /// Whether the checker should look for numbers to free.
    pub(super) fn is_short_of_numbers(&self) -> bool {
        let threads = self.threads.lock();
        let holders = || threads.iter().flatten().map(|(holder, _)| holder);
        !self.keeps_history
            && holders().count() >= Self::MANY_THREADS
            && !holders().any(|holder| matches!(holder, Holder::Nobody))
            && holders().filter(|holder| holder.has_just_exited()).count() >= Self::MANY_EXITED
    }

    /// The numbers of the threads that have exited. They stay taken until they are freed.
    pub(super) fn exited(&self) -> Vec<usize> {
        let mut exited = Vec::new();
        for (index, (holder, _)) in self.threads.lock().iter_mut().flatten().enumerate() {
            if holder.has_just_exited() || matches!(holder, Holder::Remembered) {
                *holder = Holder::Remembered;
                exited.push(index);
            }
        }
        exited
    }

    /// Lets a new thread have the number of an exited one. It has seen nothing of the others.
    pub(super) fn free(&self, index: usize) {
        if let Some((holder, slot)) = self.threads.lock().iter_mut().flatten().nth(index)
            && let Some(mut state) = slot.state.take()
        {
            (state.views, state.acquired) = Default::default();
            slot.state.store(Some(state));
            *holder = Holder::Nobody;
        }
    }

    /// Changes whenever an outermost operation returns, in a session that is not streaming.
    pub(crate) fn last_return(&self) -> u64 {
        self.counters.last_return.load(Relaxed)
    }

    /// Ends the recording. Gives `None` if an operation is still under way.
    pub(crate) fn finish(&self) -> Option<Ended> {
        let threads = self.threads.lock().take()?;
        let states: Vec<_> = threads.iter().map(|(_, slot)| slot.state.take()).collect();
        let logs = |state: Box<ThreadState>| (state.journal, state.archive.unwrap_or_default());
        let (journals, archives) =
            states.into_iter().map(|state| state.map(logs)).collect::<Option<_>>()?;
        Some(Ended { objects: self.objects.lock().clone(), journals, archives })
    }
}
