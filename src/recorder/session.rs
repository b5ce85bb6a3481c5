//! One recording on real threads, and each thread's part in it.
//!
//! A thread checks its state out of the session for the length of an operation, so the steps
//! inside take no lock but their location's.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::*};
use std::thread::{self, ThreadId};

use crossbeam_utils::atomic::AtomicCell;
use ghostlin_engine::Weakening;
use ghostlin_engine::model::Views;
use parking_lot::Mutex;

use super::clock::Clock;
use crate::ghost::{Journal, Mark, Object};

pub(crate) struct ThreadState {
    pub(crate) session: Arc<Session>,
    index: usize,
    pub(super) views: Views<Clock>,
    pub(crate) journal: Journal,
}

impl ThreadState {
    /// Takes a step that is an operation's call or return.
    #[inline]
    pub(crate) fn mark<R>(
        &mut self,
        is_return: bool,
        action: impl FnOnce(&mut Journal, Mark) -> R,
    ) -> R {
        let clock = self.views.current.tick(self.index);
        // Only a return moves the time on: a call that sees it moved comes later in real time.
        let now = &self.session.now;
        let time = if is_return { now.fetch_add(1, SeqCst) } else { now.load(SeqCst) };
        if is_return && self.journal.depth() == 1 {
            self.session.last_return.store(time + 1, Relaxed);
        }
        action(&mut self.journal, Mark { thread: self.index, clock, time })
    }
}

/// Empty while its thread has the state checked out, and after the recording has ended.
type Slot = Arc<AtomicCell<Option<Box<ThreadState>>>>;

/// A thread's slot, and its identity unless it is entered by number.
type Member = (Option<ThreadId>, Slot);

pub(crate) struct Session {
    pub(super) id: u64,
    /// Real time, and the source of commit stamps.
    pub(super) now: AtomicU64,
    identities: AtomicI64,
    last_return: AtomicU64,
    pub(super) weakening: Option<Weakening>,
    /// Set when the run is given up, so that its waiting threads stop spinning.
    pub(crate) cancelled: AtomicBool,
    objects: Mutex<Vec<Object>>,
    /// `None` after the recording has ended.
    threads: Mutex<Option<Vec<Member>>>,
}

struct Frame {
    state: Box<ThreadState>,
    slot: Slot,
}

struct Local {
    /// The sessions that this thread is working in, in the order in which it entered them.
    frames: Vec<Frame>,
    /// The frame of each `enter` that has not been undone, the innermost last.
    entered: Vec<usize>,
    /// The session that it last left, and its slot there.
    recent: Option<(u64, Slot)>,
}

thread_local! {
    static LOCAL: RefCell<Local> =
        const { RefCell::new(Local { frames: Vec::new(), entered: Vec::new(), recent: None }) };
}

/// Runs `action` on this thread's state, if it is being recorded.
#[inline]
pub(crate) fn with_thread<R>(action: impl FnOnce(Option<&mut ThreadState>) -> R) -> R {
    if LOCAL.try_with(|_| ()).is_err() {
        return action(None);
    }
    LOCAL.with_borrow_mut(|Local { frames, entered, .. }| {
        action(entered.last().map(|&frame| &mut *frames[frame].state))
    })
}

/// Undoes one successful `enter`.
pub(crate) fn leave() {
    LOCAL.with_borrow_mut(|Local { frames, entered, recent }| {
        entered.pop();
        let last = frames.len() - 1;
        let done = frames.pop_if(|_| !entered.contains(&last));
        if let Some(Frame { state, slot, .. }) = done {
            let session = state.session.id;
            slot.store(Some(state));
            *recent = Some((session, slot));
        }
    });
}

/// Leaves when dropped.
pub(crate) struct Entered(bool);

impl Drop for Entered {
    fn drop(&mut self) {
        if self.0 {
            leave();
        }
    }
}

impl Session {
    /// A session whose first `numbered` threads are entered by their numbers.
    pub(crate) fn new(numbered: usize, weakening: Option<Weakening>) -> Arc<Self> {
        static SESSIONS: AtomicU64 = AtomicU64::new(1);
        let session = Arc::new(Self {
            id: SESSIONS.fetch_add(1, Relaxed),
            now: AtomicU64::new(0),
            identities: AtomicI64::new(0),
            last_return: AtomicU64::new(0),
            weakening,
            cancelled: AtomicBool::new(false),
            objects: Mutex::default(),
            threads: Mutex::default(),
        });
        *session.threads.lock() =
            Some((0..numbered).map(|index| (None, session.new_slot(index))).collect());
        session
    }

    fn new_slot(self: &Arc<Self>, index: usize) -> Slot {
        let (views, journal) = Default::default();
        Arc::new(AtomicCell::new(Some(Box::new(ThreadState {
            session: Arc::clone(self),
            index,
            views,
            journal,
        }))))
    }

    fn slot(self: &Arc<Self>, number: Option<usize>) -> Option<Slot> {
        let mut threads = self.threads.lock();
        let threads = threads.as_mut()?;
        let me = Some(thread::current().id());
        let index =
            number.or_else(|| threads.iter().position(|(id, _)| *id == me)).unwrap_or_else(|| {
                threads.push((me, self.new_slot(threads.len())));
                threads.len() - 1
            });
        Some(Arc::clone(&threads[index].1))
    }

    /// Records this thread's steps from now on, as the thread `number` if that is given. Gives
    /// `false` if the recording has ended or the thread is exiting.
    pub(crate) fn enter(self: &Arc<Self>, number: Option<usize>) -> bool {
        let enter = |local: &RefCell<Local>| {
            let Local { frames, entered, recent } = &mut *local.borrow_mut();
            if let Some(frame) = frames.iter().position(|frame| frame.state.session.id == self.id) {
                entered.push(frame);
                return Some(());
            }
            let slot = match recent.take() {
                Some((session, slot)) if session == self.id && number.is_none() => slot,
                _ => self.slot(number)?,
            };
            let state = slot.take()?;
            entered.push(frames.len());
            frames.push(Frame { state, slot });
            Some(())
        };
        matches!(LOCAL.try_with(enter), Ok(Some(())))
    }

    pub(crate) fn scope(self: &Arc<Self>, number: Option<usize>) -> Entered {
        Entered(self.enter(number))
    }

    pub(crate) fn add_object(&self, object: Object) -> u32 {
        let mut objects = self.objects.lock();
        objects.push(object);
        objects.len() as u32 - 1
    }

    pub(crate) fn new_identity(&self) -> i64 {
        self.identities.fetch_add(1, Relaxed) + 1
    }

    /// Changes whenever an outermost operation returns.
    pub(crate) fn last_return(&self) -> u64 {
        self.last_return.load(Relaxed)
    }

    /// Ends the recording. Gives `None` if an operation is still under way.
    pub(crate) fn finish(&self) -> Option<(Vec<Object>, Vec<Journal>)> {
        let threads = self.threads.lock().take()?;
        let journals: Vec<_> = threads.iter().map(|(_, slot)| Some(slot.take()?.journal)).collect();
        Some((
            std::mem::take(&mut self.objects.lock()),
            journals.into_iter().collect::<Option<_>>()?,
        ))
    }
}
