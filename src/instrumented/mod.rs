//! The backend that emits ghost events, on real threads or under either engine.

mod atomic;
mod key_text;

use std::alloc::Layout;
use std::fmt::Debug;
use std::mem::ManuallyDrop;
use std::panic::Location as Caller;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ghostlin_checker::Value;
use ghostlin_engine::primitives::{self, Platform, RealToo, Tracker as _};
use ghostlin_engine::runtime::{self, Guarantee, Handle, RoundStart, is_exploring};
use ghostlin_engine::{Allocator, Role, Verb, site};
use ghostlin_hooks::guest;
use ghostlin_structures::__private::{
    Datum, Finalizer, Kept, Leftover, Note, Primitives, RawPin, RawSpin, RawTracker, Word,
};
use ghostlin_structures::{Backend, Native, Records};

use crate::record::threads::current::{self, sleep_if_cancelled, with_thread};
use crate::record::threads::location;
use crate::record::threads::session::Session;
use crate::record::{Item, Journal, Object, explored};
use atomic::Location;

/// The backend for checking. A structure made inside an exploration runs on that engine; one made
/// anywhere else runs on real threads, and [`Recorded`](crate::Recorded) collects its history.
#[derive(Debug)]
pub enum Instrumented {}

impl Backend for Instrumented {}

impl Platform for Instrumented {
    type Word = Location;
    type Tracker = Tracker;
    const EXCLUSIVE_CELLS: bool = false;
    const TIDIES_UP: bool = false;
    const STACK_UNIT: usize = 1;
}

impl RealToo for Instrumented {}

/// Keys that are equal must print alike, and keys that are not must not.
impl<K: Debug + ?Sized> Records<K> for Instrumented {
    fn describe(key: &K) -> Datum {
        key_text::describe(&key)
    }
}

// SAFETY: on real threads each location is behind a sequence lock, and memory is the native backend's.
// An exploration runs on one real thread, its handles panic anywhere else, and it keeps every
// block until no pin can reach it.
unsafe impl Primitives for Instrumented {
    type Atomic<V: Word> = Location;
    type Tracker = Tracker;
    type Pin = Pin;
    type Spin = Spin;
    type Round = Option<RoundStart>;
    type Ghost<T> = Kept<T>;
    type Log = Log;

    fn fence(order: Ordering) {
        site::validate(Role::Fence, order);
        let fence = if is_exploring() { runtime::fence } else { location::fence };
        fence(order, Caller::caller());
    }

    fn allocate(layout: Layout, type_name: &'static str) -> NonNull<u8> {
        const NATIVE: Allocator = Allocator {
            allocate: Native::allocate,
            free: Native::free,
            atomic_size: size_of::<Location>(),
            tracker_size: size_of::<Tracker>(),
        };
        match is_exploring() {
            true => runtime::allocate(NATIVE, layout, type_name),
            false => Native::allocate(layout, type_name),
        }
    }

    unsafe fn free(block: NonNull<u8>, layout: Layout) {
        if is_exploring() {
            // SAFETY: there is no finalizer.
            unsafe { runtime::give_up(block, None, Caller::caller()) }
        } else {
            // SAFETY: the caller's promise. An engine takes its blocks from `Native` too.
            unsafe { Native::free(block, layout) }
        }
    }

    fn flush() {
        if !is_exploring() {
            Native::flush();
        }
    }

    fn exploring() -> bool {
        is_exploring()
    }

    fn explored_thread() -> usize {
        runtime::current_thread()
    }

    fn start_round(round: &mut Self::Round, leftover: Leftover) {
        if is_exploring() {
            *round = Some(runtime::start_round(*round, guarantee(leftover), Caller::caller()));
        }
    }

    fn decide_round(round: &Self::Round, leftover: Leftover, decides: bool) {
        if let Some(start) = round.as_ref().filter(|_| is_exploring()) {
            runtime::decide_round(decides.then_some((start, guarantee(leftover))));
        }
    }

    fn random() -> u64 {
        if is_exploring() { 0 } else { Native::random() }
    }

    fn choose(count: usize) -> usize {
        let is_explored = is_exploring() || guest::is_present();
        if is_explored { guest::as_host(|| runtime::choose(count)) } else { Native::choose(count) }
    }

    fn inspect(invariant: impl FnOnce() -> Result<(), String>) {
        if is_exploring() {
            runtime::inspect(invariant);
        }
    }

    fn new_log(model: &'static str, parameters: &[(&'static str, i64)]) -> Log {
        guest::require_host();
        let object = Object { model, parameters: parameters.into() };
        if is_exploring() {
            return Log(LogKind::Explored(explored::new_object(object)));
        }
        Log(current::session().map_or(LogKind::Unrecorded, |session| {
            let number = session.add_object(object);
            LogKind::Real(session, number)
        }))
    }

    fn call(log: &Log, name: &'static str) -> Option<usize> {
        match &log.0 {
            LogKind::Explored(object) => Some(explored::call(object.index() as u32, name)),
            LogKind::Real(session, object) if !is_exploring() => {
                current::open(session, |thread| thread.call(*object, name))
            }
            _ => None,
        }
    }

    /// The frequent notes have a function each, and their callers pick it at compile time.
    #[inline(always)]
    fn note(depth: usize, mut note: Note) {
        match &mut note {
            Note::Argument(datum) => argument(depth, datum),
            Note::Commit => commit(depth),
            Note::Link => link(depth),
            Note::Return(result) => returns(depth, result),
            _ => return any_note(depth, note),
        }
        // What a datum owned has been taken or dropped.
        std::mem::forget(note);
    }

    fn sleeping<R>(sleep: impl FnOnce() -> R) -> R {
        let set_asleep = |asleep| with_thread(|thread| thread.map(|it| it.set_asleep(asleep)));
        set_asleep(true);
        let result = sleep();
        set_asleep(false);
        result
    }

    fn last_stamp() -> u64 {
        with_journal(|journal| journal.last_stamp()).unwrap_or(0)
    }

    fn new_identity() -> i64 {
        if is_exploring() {
            return explored::new_identity();
        }
        with_thread(|thread| thread.map_or(0, |thread| thread.shared.new_identity()))
    }
}

fn guarantee(leftover: Leftover) -> Guarantee {
    match leftover {
        Leftover::Nothing => Guarantee::SameLocals,
        Leftover::Node => Guarantee::KeepsNode,
        Leftover::UndoneWrite => Guarantee::TakesBack,
    }
}

#[inline(always)]
pub(crate) fn with_journal<R>(action: impl FnOnce(&mut Journal) -> R) -> Option<R> {
    if is_exploring() {
        return Some(explored::with_journal(action));
    }
    with_thread(|thread| Some(action(&mut thread?.journal)))
}

#[inline(never)]
fn argument(depth: usize, datum: &mut Datum) {
    with_journal(|journal| journal.add::<false>(depth, datum));
    datum.release();
}

#[inline(never)]
fn commit(depth: usize) {
    with_journal(|journal| journal.note(depth, Note::Commit));
}

#[inline(never)]
fn link(depth: usize) {
    with_journal(|journal| journal.note(depth, Note::Link));
}

#[inline(never)]
fn any_note(depth: usize, note: Note) {
    let ends = matches!(note, Note::Abandon) && !is_exploring();
    with_journal(|journal| journal.note(depth, note));
    if ends {
        current::close(|_| ());
    }
}

#[inline(never)]
fn returns(depth: usize, result: &mut Datum) {
    finish(depth, result);
    result.release();
}

/// Takes the step that is the return of the operation at `depth`.
#[inline(always)]
fn finish(depth: usize, result: &mut impl Item) {
    #[inline(never)]
    fn finish_really(depth: usize) {
        current::close(|thread| thread.finish(depth));
    }

    if is_exploring() {
        return explored::finish(depth, result);
    }
    with_thread(|thread| thread.map(|thread| thread.journal.add::<true>(depth, result)));
    finish_really(depth);
}

/// One object's ghost log.
pub struct Log(LogKind);

enum LogKind {
    Unrecorded,
    Real(Arc<Session>, u32),
    Explored(Handle),
}

impl Log {
    /// Records `operation` for a harness, with its real arguments and result. One that gives no
    /// result is left out.
    pub(crate) fn wrap(
        &self,
        name: &'static str,
        args: &[i64],
        operation: impl FnOnce() -> Option<Value>,
    ) {
        let depth = Instrumented::call(self, name).expect("a harness records its threads");
        with_journal(|journal| journal.wrap(depth, args));
        let Some(result) = &mut *ManuallyDrop::new(operation()) else {
            return any_note(depth, Note::Abandon);
        };
        finish(depth, result);
        result.release();
    }
}

/// Races are looked for only under exploration.
#[derive(Debug)]
pub struct Tracker(Option<Handle>);

impl primitives::Tracker for Tracker {
    fn new() -> Self {
        RawTracker::new()
    }

    fn handle(&self) -> Option<Handle> {
        self.0
    }
}

impl RawTracker for Tracker {
    fn new() -> Self {
        guest::require_host();
        let source = Caller::caller();
        Self(is_exploring().then(|| runtime::new_cell(source)))
    }

    fn read(&self) {
        self.record(Verb::Read, Caller::caller());
    }

    fn write(&self) {
        self.record(Verb::Write, Caller::caller());
    }
}

impl Drop for Tracker {
    fn drop(&mut self) {
        self.record(Verb::Drop, Caller::caller());
    }
}

/// An epoch pin.
pub struct Pin(PinKind);

enum PinKind {
    Real(<Native as Primitives>::Pin),
    /// The thread that took it.
    Explored(Handle),
}

impl RawPin for Pin {
    fn pin() -> Self {
        Self(if is_exploring() {
            PinKind::Explored(runtime::pin())
        } else {
            PinKind::Real(RawPin::pin())
        })
    }

    unsafe fn retire(&self, block: NonNull<u8>, layout: Layout, finalizer: Option<Finalizer>) {
        match &self.0 {
            // SAFETY: the caller's promise.
            PinKind::Real(pin) => unsafe { pin.retire(block, layout, finalizer) },
            // SAFETY: as above.
            PinKind::Explored(_) => unsafe {
                runtime::give_up(block, Some(finalizer), Caller::caller())
            },
        }
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        if let PinKind::Explored(thread) = self.0 {
            runtime::unpin(thread);
        }
    }
}

/// A waiting loop.
pub struct Spin {
    round_start: Option<RoundStart>,
    backoff: <Native as Primitives>::Spin,
}

impl RawSpin for Spin {
    fn new() -> Self {
        let round_start = is_exploring().then(runtime::start_waiting);
        Self { round_start, backoff: RawSpin::new() }
    }

    fn decide(&self, decides: bool) {
        Instrumented::decide_round(&self.round_start, Leftover::Nothing, decides);
    }

    fn wait(&mut self) {
        if is_exploring() {
            runtime::spin(self.round_start, Caller::caller());
            self.round_start = Some(runtime::start_waiting());
        } else {
            sleep_if_cancelled();
            self.backoff.wait();
        }
    }
}

/// Whether a harness's thread is to end its workload early.
#[inline]
pub(crate) fn is_stopping() -> bool {
    with_thread(|thread| {
        thread.is_some_and(|thread| thread.shared.stopping.load(Ordering::Relaxed))
    })
}
