//! Threads: an engine's under exploration, and real ones anywhere else.

use std::any::TypeId;
use std::hint::black_box;
use std::marker::PhantomData;
use std::panic::Location;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;
use std::{fmt, io, thread};

use super::locals::local;
use super::notify::Token;
use super::platform::{Explored, Platform, RealToo, Word, opaque_debug, require_exploration};
use crate::access::{Access, Patience, Reaction};
use crate::host::lock;
use crate::ids::unique_id;
use crate::runtime::{self, Handle, Key, is_exploring};
use crate::site::Source;

/// As in std.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ThreadId(u64);

impl fmt::Debug for ThreadId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ThreadId({})", self.0)
    }
}

struct Identity<P: Platform> {
    id: OnceLock<ThreadId>,
    name: Option<String>,
    token: Token<P>,
}

/// As in std.
pub struct Thread<P: Platform>(Arc<Identity<P>>);

impl<P: Platform> Thread<P> {
    fn new(name: Option<String>) -> Self {
        let token = Token::new(|_, wrote| match wrote {
            Some(1) => "unpark",
            Some(_) => "park ends, unparked",
            None => "park ends, not unparked",
        });
        Self(Arc::new(Identity { id: OnceLock::new(), name, token }))
    }

    /// A modelled thread has its number, so that it is the same in every execution.
    fn identify(&self, number: Option<usize>) {
        self.0.id.get_or_init(|| {
            ThreadId(number.map_or_else(|| unique_id() << 8, |number| number as u64))
        });
    }

    fn key() -> Key {
        Key::Type(TypeId::of::<Self>())
    }

    /// As in std.
    pub fn id(&self) -> ThreadId {
        if is_exploring() {
            runtime::current_thread();
        }
        *self.0.id.get().expect("a thread is identified before it is seen")
    }

    /// As in std.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// As in std.
    #[track_caller]
    pub fn unpark(&self) {
        self.0.token.give();
    }
}

impl<P: Platform> Clone for Thread<P> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<P: Platform> fmt::Debug for Thread<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread").field("id", &self.id()).field("name", &self.name()).finish()
    }
}

fn adopt<P: Platform>(thread: impl FnOnce() -> Thread<P>) -> Thread<P> {
    let init = || {
        let thread = thread();
        thread.identify(is_exploring().then(runtime::thread_number));
        thread
    };
    // A real thread that is exiting has lost its handle, and nobody is left to unpark it.
    local(Thread::<P>::key(), init).map_or_else(
        |_| {
            let thread = Thread::new(None);
            thread.identify(None);
            thread
        },
        |thread| Thread::clone(&thread),
    )
}

/// As in std.
pub fn current<P: Platform>() -> Thread<P> {
    adopt(|| Thread::new(None))
}

/// As in std.
#[track_caller]
pub fn park<P: Platform>() {
    current::<P>().0.token.take(Patience::Restless);
}

/// As in std.
#[track_caller]
pub fn park_timeout<P: Platform>(timeout: Duration) {
    current::<P>().0.token.take(Patience::Timed(timeout));
}

/// Raised when a thread's body, and all that it owned, is gone. Its thread-locals may still be there.
pub(super) enum Returned<P: Platform> {
    Real(OnceLock<()>),
    Explored(P::Word, Source),
}

impl<P: Platform> Returned<P> {
    #[track_caller]
    pub fn new() -> Self {
        let wording = |read, _| match read {
            None => "finish",
            Some(0) => "find a thread unfinished",
            Some(_) => "find a thread finished",
        };
        match is_exploring() {
            true => Self::Explored(P::Word::hidden(0).worded(wording), Location::caller()),
            false => Self::Real(OnceLock::new()),
        }
    }

    fn raise(&self) {
        match self {
            Self::Real(flag) => _ = flag.set(()),
            Self::Explored(flag, source) => _ = flag.access(Access::Unlock(1), source),
        }
    }

    #[track_caller]
    pub fn wait(&self) {
        let react = |flag| if flag == 0 { Reaction::Wait } else { Reaction::Read };
        match self {
            Self::Real(flag) => _ = flag.wait(),
            Self::Explored(flag, _) => _ = flag.wait(Acquire, Patience::Endless, react),
        }
    }
}

struct RaisesOnDrop<P: Platform>(Arc<Returned<P>>);

impl<P: Platform> Drop for RaisesOnDrop<P> {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// A thread that can be waited for, any number of times.
pub(super) enum Running {
    Real(Mutex<Option<thread::JoinHandle<()>>>),
    Explored(Handle),
}

impl Running {
    pub fn join(&self) {
        match self {
            // The lock stays held, so that a second caller waits too.
            Self::Real(thread) => drop(lock(thread).take().map(thread::JoinHandle::join)),
            Self::Explored(thread) => runtime::join(thread.index()),
        }
    }
}

/// Where a thread leaves its result.
struct Packet<T, P: Platform> {
    result: Mutex<Option<thread::Result<T>>>,
    /// Counts the thread and its handle, under exploration, if it matters which drops the result.
    owners: Option<P::Word>,
}

/// The thread's or the handle's share of a packet. The last to go drops the result.
struct Share<T, P: Platform> {
    packet: Arc<Packet<T, P>>,
    source: Source,
}

impl<T, P: Platform> Drop for Share<T, P> {
    fn drop(&mut self) {
        if let Some(owners) = self.packet.owners.as_ref().filter(|_| is_exploring())
            && Access::is_last_share(owners.access(Access::Leave, self.source).0)
        {
            let result = lock(&self.packet.result).take();
            drop(result);
        }
    }
}

/// As in std. Under exploration, a thread that panics fails the execution.
pub struct JoinHandle<T, P: Platform> {
    pub(super) running: Arc<Running>,
    result: Share<T, P>,
    /// A scoped thread always has one, and another only in a search that watches threads end.
    returned: Option<Arc<Returned<P>>>,
    thread: Thread<P>,
}

impl<T, P: Platform> JoinHandle<T, P> {
    /// As in std.
    pub fn join(self) -> thread::Result<T> {
        self.running.join();
        lock(&self.result.packet.result).take().expect("a thread leaves its result")
    }

    /// As in std, a `Relaxed` load. Unless the thread is scoped, this needs the views engine.
    #[track_caller]
    pub fn is_finished(&self) -> bool {
        match (&*self.running, self.returned.as_deref()) {
            (Running::Real(_), _) => lock(&self.result.packet.result).is_some(),
            (_, Some(Returned::Explored(flag, _))) => {
                flag.attempt(Relaxed, |_| Reaction::Read).0 == 1
            }
            _ => runtime::start_watching_ends(),
        }
    }

    /// As in std.
    pub fn thread(&self) -> &Thread<P> {
        &self.thread
    }
}

impl<T, P: Platform> fmt::Debug for JoinHandle<T, P> {
    opaque_debug!(JoinHandle);
}

/// As in std.
pub struct Builder<P> {
    name: Option<String>,
    /// The least size of the stack, in bytes.
    stack: usize,
    may_detach: bool,
    platform: PhantomData<P>,
}

impl<P> Default for Builder<P> {
    fn default() -> Self {
        Self { name: None, stack: 0, may_detach: true, platform: PhantomData }
    }
}

impl<P> fmt::Debug for Builder<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("name", &self.name).field("stack", &self.stack).finish()
    }
}

impl<P: RealToo> Builder<P> {
    /// As in std.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(
        self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T, P>> {
        // SAFETY: the bounds are those of a real thread.
        unsafe { self.spawn_unchecked(body, None) }
    }
}

impl Builder<Explored> {
    /// Starts a modelled thread. It shares the real one, so nothing need be `Send`.
    ///
    /// # Panics
    ///
    /// Outside an exploration.
    #[track_caller]
    pub fn spawn<F: FnOnce() -> T + 'static, T: 'static>(
        self,
        body: F,
    ) -> io::Result<JoinHandle<T, Explored>> {
        require_exploration();
        // SAFETY: nothing is borrowed, and nothing leaves this real thread.
        unsafe { self.spawn_unchecked(body, None) }
    }
}

impl<P: Platform> Builder<P> {
    /// As in std.
    pub fn new() -> Self {
        Self::default()
    }

    /// For a thread whose handle is kept until it has been joined.
    pub(super) fn never_detached() -> Self {
        Self { may_detach: false, ..Self::default() }
    }

    /// As in std.
    pub fn name(self, name: String) -> Self {
        Self { name: Some(name), ..self }
    }

    /// Asks for at least this much stack: in bytes as in std, but with loom's API in words.
    pub fn stack_size(self, size: usize) -> Self {
        Self { stack: size.saturating_mul(P::STACK_UNIT), ..self }
    }

    /// # Safety
    ///
    /// `returned` is waited for before anything that `body` or `T` borrows is gone. Outside an
    /// exploration, both are `Send`.
    #[track_caller]
    pub(super) unsafe fn spawn_unchecked<'a, T: 'a>(
        self,
        body: impl FnOnce() -> T + 'a,
        returned: Option<Arc<Returned<P>>>,
    ) -> io::Result<JoinHandle<T, P>> {
        let thread = Thread::new(self.name.clone());
        let is_contested = is_exploring() && self.may_detach && std::mem::needs_drop::<T>();
        let owners = is_contested.then(|| Word::hidden(2));
        let (packet, source) =
            (Arc::new(Packet { result: None.into(), owners }), Location::caller());
        let [result, share] = [Arc::clone(&packet), packet].map(|packet| Share { packet, source });
        let returned = match returned {
            None if runtime::watches_ends() => Some(Arc::new(Returned::new())),
            returned => returned,
        };
        let (own, to_raise) = (thread.clone(), returned.clone());
        let main: Box<dyn FnOnce() + 'a> = Box::new(move || {
            let _returned = to_raise.map(RaisesOnDrop);
            let share = share;
            adopt(|| own);
            let result = match is_exploring() {
                // What it captured moves to this thread's stack, where the rule for loops sees it.
                true => Ok(black_box(body)()),
                false => std::panic::catch_unwind(std::panic::AssertUnwindSafe(body)),
            };
            *lock(&share.packet.result) = Some(result);
        });
        // SAFETY: the caller's promise.
        let main = unsafe {
            std::mem::transmute::<Box<dyn FnOnce() + 'a>, Box<dyn FnOnce() + Send>>(main)
        };
        let running = if is_exploring() {
            let number = runtime::spawn_with_stack(self.stack, main);
            thread.identify(Some(number));
            Running::Explored(runtime::thread_handle(number))
        } else {
            thread.identify(None);
            let mut builder = thread::Builder::new();
            if let Some(name) = self.name {
                builder = builder.name(name);
            }
            if self.stack > 0 {
                builder = builder.stack_size(self.stack);
            }
            Running::Real(Mutex::new(Some(builder.spawn(main)?)))
        };
        Ok(JoinHandle { running: running.into(), result, returned, thread })
    }
}
