//! A meeting place for two threads, after Scherer, Lea and Scott (2005), with the three-state slot
//! of Herlihy and Shavit's "The Art of Multiprocessor Programming".
//!
//! ```text
//!            offer              accept              acknowledge
//! vacant ───────────▶ offered ──────────▶ answered ─────────────▶ vacant
//!        ◀───────────
//!          withdraw
//! ```
//!
//! Invariants:
//! 1. The slot owns the parcel that it points to. Whoever takes a parcel out owns it from then on,
//!    and nobody follows a pointer before that, so no parcel needs a grace period.
//! 2. Only the thread that offered withdraws or acknowledges.
//!
//! The four steps are the events of the history, and each commits with its update of the slot.

use std::fmt;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use crate::backend::{Backend, DefaultBackend};
use crate::queue::Patience;
use crate::sync::{Atomic, Futex, Identity, Log, UnsafeCell, allocate, const_unless_loom, destroy};

const ASLEEP: usize = 1;

/// A value on its way to another thread. The alignment leaves room for a [`Role`] in its address.
#[repr(align(4))]
struct Parcel<T, B: Backend> {
    value: UnsafeCell<MaybeUninit<T>, B>,
    identity: Identity<B>,
    /// Gives the parcel an address of its own even if `T` has size zero.
    _filler: u8,
}

/// Who is offering. An offer carries its role in its address, and an answer carries none.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// Meets another `Peer`, and may fall asleep waiting for one.
    Peer = 1,
    /// Meets a `Taker`.
    Giver = 2,
    /// Meets a `Giver`.
    Taker = 3,
}

impl Role {
    const MASK: usize = 3;

    fn partner(self) -> Self {
        match self {
            Self::Peer => Self::Peer,
            Self::Giver => Self::Taker,
            Self::Taker => Self::Giver,
        }
    }
}

/// How a visit to the slot ended, with the value that the visitor now holds.
pub(super) enum Visit<T> {
    /// It accepted an offer: the exchange took effect at its last step.
    Accepted(T),
    /// Its offer was accepted: the exchange took effect at the write that its last step read.
    Answered(T),
    /// Nobody came, or the slot was taken.
    Alone(T),
}

/// A place where two threads swap values.
///
/// ```
/// # use ghostlin_structures::Exchanger;
/// let exchanger = Exchanger::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(exchanger.exchange("full buffer"), "empty buffer"));
///     assert_eq!(exchanger.exchange("empty buffer"), "full buffer");
/// });
/// ```
///
/// # Guarantees
///
/// Any number of threads may call, and they are paired in no particular order. Either both of a
/// pair get the other's value or neither does, and each call happens before its partner's return.
///
/// | method | consistency | progress |
/// |---|---|---|
/// | `try_exchange` | its steps are linearizable; it may miss a partner | wait-free, but for waking a partner that may be asleep |
/// | `exchange_timeout` | the same | sleeps until a partner comes or the time is up |
/// | `exchange` | its steps are linearizable | sleeps until a partner comes |
///
/// Values change threads, so they must be `Send`:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::Exchanger::<std::rc::Rc<u8>>::new());
/// ```
pub struct Exchanger<T, B: Backend = DefaultBackend> {
    slot: Atomic<*mut Parcel<T, B>, B>,
    /// Holds [`ASLEEP`] if a `Peer` has gone to sleep since the last answer.
    bell: Futex<B>,
    log: Log<B>,
    /// It holds a value only while a call is under way.
    passes: PhantomData<fn(T) -> T>,
}

// SAFETY: values move between threads whole, and no reference to one is handed out.
unsafe impl<T: Send, B: Backend> Send for Exchanger<T, B> {}
// SAFETY: as above.
unsafe impl<T: Send, B: Backend> Sync for Exchanger<T, B> {}

impl<T, B: Backend> UnwindSafe for Exchanger<T, B> {}
impl<T, B: Backend> RefUnwindSafe for Exchanger<T, B> {}

impl<T> Exchanger<T> {
    const_unless_loom! {
        /// Creates an exchanger.
        ///
        /// ```
        /// # use ghostlin_structures::Exchanger;
        /// static BUFFERS: Exchanger<Vec<u8>> = Exchanger::new();
        /// assert!(BUFFERS.try_exchange(Vec::new()).is_err());
        /// ```
        pub fn new() -> Self {
            Self {
                slot: Atomic::constant(ptr::null_mut()),
                bell: Futex::constant(0),
                log: Log::constant(),
                passes: PhantomData,
            }
        }
    }
}

impl<T, B: Backend> Exchanger<T, B> {
    /// How often a `Peer` looks for an answer before it sleeps or leaves.
    const PATIENCE: u32 = 128;

    /// Creates an exchanger on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Exchanger, Native};
    /// assert_eq!(Exchanger::<_, Native>::with_backend().try_exchange(1), Err(1));
    /// ```
    pub fn with_backend() -> Self {
        Self {
            slot: Atomic::new(ptr::null_mut()),
            bell: Futex::new(0),
            log: Log::new("exchanger"),
            passes: PhantomData,
        }
    }

    /// Waits for a partner, and gives its value.
    ///
    /// ```
    /// # let exchanger = ghostlin_structures::Exchanger::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| exchanger.exchange(1));
    ///     assert_eq!(exchanger.exchange(2), 1);
    /// });
    /// ```
    pub fn exchange(&self, value: T) -> T {
        self.exchange_until(value, None).unwrap_or_else(|_| unreachable!("there is no deadline"))
    }

    /// Waits at most `timeout` for a partner. Gives its value, or `value` back as the error.
    ///
    /// ```
    /// # let exchanger = ghostlin_structures::Exchanger::new();
    /// assert_eq!(exchanger.exchange_timeout(1, std::time::Duration::from_millis(1)), Err(1));
    /// ```
    pub fn exchange_timeout(&self, value: T, timeout: Duration) -> Result<T, T> {
        self.exchange_until(value, Instant::now().checked_add(timeout))
    }

    /// Exchanges with a partner that is waiting, or that comes during a short spin. Gives its
    /// value, or `value` back as the error.
    ///
    /// ```
    /// # let exchanger = ghostlin_structures::Exchanger::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| exchanger.exchange(1));
    ///     while exchanger.try_exchange(2) != Ok(1) {}
    /// });
    /// ```
    pub fn try_exchange(&self, value: T) -> Result<T, T> {
        match self.visit_briefly(value, Role::Peer, Self::PATIENCE) {
            Visit::Accepted(theirs) | Visit::Answered(theirs) => Ok(theirs),
            Visit::Alone(ours) => Err(ours),
        }
    }

    fn exchange_until(&self, mut value: T, deadline: Option<Instant>) -> Result<T, T> {
        let expired = || deadline.is_some_and(|end| B::exploring() || Instant::now() >= end);
        loop {
            value = match self.visit(value, Role::Peer, || self.sleep_for_answer(deadline)) {
                Visit::Accepted(theirs) | Visit::Answered(theirs) => return Ok(theirs),
                Visit::Alone(ours) if expired() => return Err(ours),
                Visit::Alone(ours) => ours,
            };
            self.wait_for_vacancy(deadline);
        }
    }

    /// Visits once, and looks for an answer `patience` times. This waits for no other thread.
    #[inline]
    pub(super) fn visit_briefly(&self, value: T, role: Role, patience: u32) -> Visit<T> {
        self.visit(value, role, || self.spin_for_answer(patience))
    }

    /// Makes an offer and leaves it there until `wait` returns, or else accepts a partner's.
    #[inline]
    fn visit(&self, value: T, role: Role, wait: impl FnOnce()) -> Visit<T> {
        let identity = Identity::new(B::new_identity);
        let value = UnsafeCell::new(MaybeUninit::new(value));
        let ours = allocate::<_, B>(Parcel { value, identity: identity.clone(), _filler: 0 });
        let offer = ours.map_addr(|address| address | role as usize);

        let theirs = match self.offer(offer, &identity) {
            Ok(()) => {
                wait();
                (!self.withdraw(offer, &identity)).then(|| (self.acknowledge(role), false))
            }
            Err(found) if found.addr() & Role::MASK == role.partner() as usize => {
                self.accept(found, ours, &identity, role).map(|theirs| (theirs, true))
            }
            Err(_) => None,
        };
        // SAFETY: we took their parcel out of the slot, or ours is not in it (invariant 1).
        unsafe {
            match theirs {
                Some((theirs, true)) => Visit::Accepted(Self::unpack(theirs)),
                Some((theirs, false)) => Visit::Answered(Self::unpack(theirs)),
                None => Visit::Alone(Self::unpack(ours)),
            }
        }
    }

    /// If the slot is taken, gives what it holds.
    fn offer(
        &self,
        offer: *mut Parcel<T, B>,
        identity: &Identity<B>,
    ) -> Result<(), *mut Parcel<T, B>> {
        let op = self.log.call("offer").with(|| identity);
        // Release: publishes our parcel to `accept`. Relaxed on failure: `accept` confirms what we
        // found before it is followed (invariant 1).
        self.slot.compare_exchange(ptr::null_mut(), offer, Release, Relaxed)?;
        op.commit();
        op.done();
        Ok(())
    }

    /// Puts `ours` in place of an offer, and gives the parcel that was offered.
    fn accept(
        &self,
        offer: *mut Parcel<T, B>,
        ours: *mut Parcel<T, B>,
        identity: &Identity<B>,
        role: Role,
    ) -> Option<*mut Parcel<T, B>> {
        let op = self.log.call("accept").with(|| identity);
        // Acquire: pairs with `offer`. Release: publishes our parcel to `acknowledge`. A new offer
        // at the old address would do as well, so the CAS supplies the pointer.
        let offer = self.slot.compare_exchange(offer, ours, AcqRel, Relaxed).ok()?;
        op.commit();
        let theirs = offer.map_addr(|address| address & !Role::MASK);
        // SAFETY: we took it out of the slot (invariant 1).
        op.returns(|| unsafe { &(*theirs).identity });
        self.ring(role);
        Some(theirs)
    }

    /// Takes our offer back, unless it has been answered.
    fn withdraw(&self, offer: *mut Parcel<T, B>, identity: &Identity<B>) -> bool {
        let op = self.log.call("withdraw");
        // Relaxed: the parcel is our own.
        let withdrawn =
            self.slot.compare_exchange(offer, ptr::null_mut(), Relaxed, Relaxed).is_ok();
        if withdrawn {
            op.commit();
            op.returns(|| identity);
        }
        withdrawn
    }

    /// Takes the answer to our offer, which is still there (invariant 2).
    fn acknowledge(&self, role: Role) -> *mut Parcel<T, B> {
        let op = self.log.call("acknowledge");
        // Acquire: pairs with `accept`.
        let theirs = self.slot.swap(ptr::null_mut(), Acquire);
        op.commit();
        // SAFETY: we took it out of the slot (invariant 1).
        op.returns(|| unsafe { &(*theirs).identity });
        self.ring(role);
        theirs
    }

    /// Follows a step that a thread may be sleeping for. Only peers ever sleep.
    #[inline]
    fn ring(&self, role: Role) {
        // Release: pairs with `sleep_while`, which then sees the step.
        if role == Role::Peer && self.bell.swap(0, Release) == ASLEEP {
            self.bell.wake(0, || ());
        }
    }

    fn is_answer(slot: *mut Parcel<T, B>) -> bool {
        !slot.is_null() && slot.addr() & Role::MASK == 0
    }

    /// An engine needs no rounds of this: it can run a partner just before `withdraw`.
    #[inline]
    fn spin_for_answer(&self, patience: u32) {
        for _ in 0..if B::exploring() { 0 } else { patience } {
            // Relaxed: only a hint.
            if Self::is_answer(self.slot.load(Relaxed)) {
                return;
            }
            std::hint::spin_loop();
        }
    }

    fn sleep_for_answer(&self, deadline: Option<Instant>) {
        self.spin_for_answer(Self::PATIENCE);
        // Relaxed: only a hint.
        self.sleep_while(|| !Self::is_answer(self.slot.load(Relaxed)), deadline);
    }

    /// Another pair has the slot until its offerer acknowledges, which may first have to wake up.
    fn wait_for_vacancy(&self, deadline: Option<Instant>) {
        // Relaxed: only a hint.
        let is_taken = || Self::is_answer(self.slot.load(Relaxed));
        let mut patience = Patience::<B>::until(deadline);
        while is_taken() {
            if !patience.linger() {
                return self.sleep_while(is_taken, deadline);
            }
        }
    }

    fn sleep_while(&self, must_wait: impl Fn() -> bool, deadline: Option<Instant>) {
        let must_sleep = || {
            // Acquire: pairs with `ring`. Either we see the step before it, or it sees this.
            self.bell.swap(ASLEEP, Acquire);
            must_wait()
        };
        // A wake-up may be meant for another thread, or come late from an earlier exchange.
        while must_wait() && self.bell.sleep(0, deadline, must_sleep) {}
    }

    /// # Safety
    ///
    /// The caller owns the parcel.
    unsafe fn unpack(parcel: *mut Parcel<T, B>) -> T {
        // SAFETY: a parcel is full until now, and destroying it leaves its value alone.
        unsafe {
            let value = (*parcel).value.get_mut().assume_init_read();
            destroy::<_, B>(parcel);
            value
        }
    }
}

impl<T> Default for Exchanger<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, B: Backend> fmt::Debug for Exchanger<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Exchanger { .. }")
    }
}
