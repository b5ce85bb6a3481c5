//! Sleeping on a word that has no room for a line of its own.

use std::array;
use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::{Atomic, Ghost, Lock, Unparker, WaitList, Waiter, const_unless_loom};
use crate::backend::{Backend, DefaultBackend, Native, scaled};

const ROOM_COUNT: usize = scaled(61, 1);

/// The address of a word, and a ticket.
type Key = (usize, usize);

/// The sleepers for each key that has any.
type Room<B> = Lock<BTreeMap<Key, WaitList<(), B>>, B>;

/// All words share these, by address. Their number is prime, so any stride spreads over them.
static ROOMS: LazyLock<[CachePadded<Room<Native>>; ROOM_COUNT]> =
    LazyLock::new(|| array::from_fn(|_| CachePadded::new(Room::new(BTreeMap::new()))));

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
            #[cfg(loom)]
            return Self::new(value);
            #[cfg(not(loom))]
            Self { word: Atomic::constant(value), own_room: Ghost::ABSENT }
        }
    }
}

impl<B: Backend> Futex<B> {
    /// A word with no sleepers.
    #[track_caller]
    pub fn new(value: usize) -> Self {
        let own_room = Ghost::new(|| B::exploring().then(|| Box::new(Room::new(BTreeMap::new()))));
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
        let key = (self.address(), ticket);
        match self.own_room.get() {
            Some(Some(room)) => sleep_in(room, key, deadline, must_sleep),
            _ => B::sleeping(|| sleep_in(self.shared_room(), key, deadline, must_sleep)),
        }
    }

    /// Wakes the sleepers with this ticket, and calls `if_none_left` if that was all of them.
    pub fn wake(&self, ticket: usize, if_none_left: impl FnOnce()) {
        let key = (self.address(), ticket);
        match self.own_room.get() {
            Some(Some(room)) => wake_in(room, key, if_none_left),
            _ => wake_in(self.shared_room(), key, if_none_left),
        }
    }

    fn address(&self) -> usize {
        (&raw const self.word).addr()
    }

    fn shared_room(&self) -> &'static Room<Native> {
        &ROOMS[self.address() % ROOM_COUNT]
    }
}

fn sleep_in<B: Backend>(
    room: &Room<B>,
    key: Key,
    deadline: Option<Instant>,
    must_sleep: impl FnOnce() -> bool,
) -> bool {
    let unparker = Unparker::of_this_thread::<B>();
    let mut lists = room.lock();
    if !must_sleep() {
        return true;
    }
    let waiter = lists.entry(key).or_insert_with(WaitList::new).join(unparker, ());
    drop(lists);
    let called =
        if waiter.sleeper().wait(deadline) { Some(waiter) } else { leave(room, key, waiter) };
    called.map(Waiter::collect).is_some()
}

/// Gives the waiter back if it has been called.
fn leave<B: Backend>(room: &Room<B>, key: Key, waiter: Waiter<(), B>) -> Option<Waiter<(), B>> {
    let mut lists = room.lock();
    let Some(list) = lists.get_mut(&key) else { return Some(waiter) };
    let called = list.withdraw(waiter).err();
    if list.is_empty() {
        lists.remove(&key);
    }
    called
}

fn wake_in<B: Backend>(room: &Room<B>, key @ (address, _): Key, if_none_left: impl FnOnce()) {
    let mut lists = room.lock();
    let due = lists.remove(&key);
    if lists.range((address, 0)..=(address, usize::MAX)).next().is_none() {
        if_none_left();
    }
    drop(lists);
    if let Some(mut due) = due {
        while due.call_oldest().is_some() {}
    }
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
