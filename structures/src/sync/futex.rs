//! Sleeping on a word that has no room for a line of its own.

use std::array;
use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::{Atomic, Ghost, Sleeper, WaitingRoom, const_unless_loom};
use crate::backend::{Backend, DefaultBackend, Native};

const ROOM_COUNT: usize = 61;

struct Request {
    /// The address of the word.
    key: usize,
    ticket: usize,
}

type Room<B> = WaitingRoom<Request, B>;

/// All words share these, by address. Their number is prime, so any stride spreads over them.
static ROOMS: LazyLock<[CachePadded<Room<Native>>; ROOM_COUNT]> =
    LazyLock::new(|| array::from_fn(|_| CachePadded::new(Room::new())));

/// An atomic word that threads can sleep on. The closures of its methods run under one lock.
pub(crate) struct Futex<B: Backend> {
    word: Atomic<usize, B>,
    /// An exploration cannot use a `static`.
    own_room: Ghost<Option<Box<Room<B>>>, B>,
}

impl Futex<DefaultBackend> {
    const_unless_loom! {
        /// `new`, for `const` constructors.
        pub fn constant(value: usize) -> Self {
            cfg_select! {
                loom => Self::new(value),
                _ => Self { word: Atomic::constant(value), own_room: Ghost::ABSENT },
            }
        }
    }
}

impl<B: Backend> Futex<B> {
    /// A word with no sleepers.
    #[track_caller]
    pub fn new(value: usize) -> Self {
        let own_room = Ghost::new(|| B::exploring().then(|| Box::new(Room::new())));
        Self { word: Atomic::new(value), own_room }
    }

    /// If `must_sleep`, sleeps until a wake-up that is meant for `ticket`. Gives `false` if the
    /// deadline passed first.
    pub fn sleep(
        &self,
        ticket: usize,
        deadline: Option<Instant>,
        must_sleep: impl FnOnce() -> bool,
    ) -> bool {
        let request = Request { key: self.key(), ticket };
        match self.own_room.get() {
            Some(Some(room)) => sleep_in(room, request, deadline, must_sleep),
            _ => B::sleeping(|| sleep_in(self.shared_room(), request, deadline, must_sleep)),
        }
    }

    /// Wakes the sleepers whose ticket `is_due`, and calls `if_none_left` if that was all of them.
    pub fn wake(&self, is_due: impl Fn(usize) -> bool, if_none_left: impl FnOnce()) {
        match self.own_room.get() {
            Some(Some(room)) => wake_in(room, self.key(), is_due, if_none_left),
            _ => wake_in(self.shared_room(), self.key(), is_due, if_none_left),
        }
    }

    fn key(&self) -> usize {
        (&raw const self.word).addr()
    }

    fn shared_room(&self) -> &'static Room<Native> {
        &ROOMS[self.key() % ROOM_COUNT]
    }
}

fn sleep_in<B: Backend>(
    room: &Room<B>,
    request: Request,
    deadline: Option<Instant>,
    must_sleep: impl FnOnce() -> bool,
) -> bool {
    let line = room.lock();
    !must_sleep() || line.sleep(Sleeper::new(request), deadline, || ()).1.is_none()
}

fn wake_in<B: Backend>(
    room: &Room<B>,
    key: usize,
    is_due: impl Fn(usize) -> bool,
    if_none_left: impl FnOnce(),
) {
    let mut line = room.lock();
    let due = line.call_if(|request| request.key == key && is_due(request.ticket));
    if !line.requests().any(|request| request.key == key) {
        if_none_left();
    }
    drop(line);
    drop(due);
}

impl<B: Backend> Deref for Futex<B> {
    type Target = Atomic<usize, B>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.word
    }
}

impl<B: Backend> DerefMut for Futex<B> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.word
    }
}
