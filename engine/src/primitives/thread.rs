//! Threads: an engine's under exploration, and real ones anywhere else.

use std::any::TypeId;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;
use std::{fmt, io, thread};

use super::locals::local;
use super::notify::Token;
use super::platform::{Explored, Platform, RealToo, opaque_debug, require_exploration};
use crate::access::Patience;
use crate::host::lock;
use crate::ids::unique_id;
use crate::runtime::{self, Handle, Key, is_exploring};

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
        Self(Arc::new(Identity { id: OnceLock::new(), name, token: Token::new() }))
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

/// Set when a real thread's body, and all that it owned, is gone.
type Ended = OnceLock<()>;

struct EndsOnDrop(Arc<Ended>);

impl Drop for EndsOnDrop {
    fn drop(&mut self) {
        self.0.get_or_init(|| ());
    }
}

/// A thread that can be waited for, any number of times.
pub(super) enum Running {
    Real(Mutex<Option<thread::JoinHandle<()>>>, Arc<Ended>),
    Explored(Handle),
}

impl Running {
    pub fn join(&self) {
        match self {
            // The lock stays held, so that a second caller waits too.
            Self::Real(thread, _) => drop(lock(thread).take().map(thread::JoinHandle::join)),
            Self::Explored(thread) => runtime::join(thread.index()),
        }
    }

    /// Waits until the thread borrows nothing. Gives whether it has yet to be joined.
    ///
    /// A real `join` is no proof of that: it panics, and loses the handle, if it would deadlock, and
    /// it drops the thread's panic, which may panic too.
    pub fn outlast(&self) -> bool {
        match self {
            Self::Real(_, ended) => _ = ended.wait(),
            Self::Explored(_) => self.join(),
        }
        matches!(self, Self::Real(..))
    }
}

/// As in std. Under exploration, a thread that panics fails the execution.
pub struct JoinHandle<T, P: Platform> {
    pub(super) running: Arc<Running>,
    result: Arc<Mutex<Option<thread::Result<T>>>>,
    thread: Thread<P>,
}

impl<T, P: Platform> JoinHandle<T, P> {
    /// As in std.
    pub fn join(self) -> thread::Result<T> {
        self.running.join();
        lock(&self.result).take().expect("a thread leaves its result")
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
    platform: PhantomData<P>,
}

impl<P> Default for Builder<P> {
    fn default() -> Self {
        Self { name: None, stack: 0, platform: PhantomData }
    }
}

impl<P> fmt::Debug for Builder<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("name", &self.name).field("stack", &self.stack).finish()
    }
}

impl<P: RealToo> Builder<P> {
    /// As in std.
    pub fn spawn<T: Send + 'static>(
        self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T, P>> {
        // SAFETY: the bounds are those of a real thread.
        unsafe { self.spawn_unchecked(body) }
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
        unsafe { self.spawn_unchecked(body) }
    }
}

impl<P: Platform> Builder<P> {
    /// As in std.
    pub fn new() -> Self {
        Self::default()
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
    /// The thread is outlasted before anything that `body` or `T` borrows is gone. Outside an
    /// exploration, both are `Send`.
    pub(super) unsafe fn spawn_unchecked<'a, T: 'a>(
        self,
        body: impl FnOnce() -> T + 'a,
    ) -> io::Result<JoinHandle<T, P>> {
        let (thread, result) = (Thread::new(self.name.clone()), Arc::new(Mutex::new(None)));
        let (own, slot) = (thread.clone(), Arc::clone(&result));
        let main: Box<dyn FnOnce() + 'a> = Box::new(move || {
            adopt(|| own);
            let result = match is_exploring() {
                true => Ok(body()),
                false => std::panic::catch_unwind(std::panic::AssertUnwindSafe(body)),
            };
            *lock(&slot) = Some(result);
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
            let ended = Arc::default();
            let ends = EndsOnDrop(Arc::clone(&ended));
            let handle = builder.spawn(move || {
                let _ends = ends;
                main();
            })?;
            Running::Real(Mutex::new(Some(handle)), ended)
        };
        Ok(JoinHandle { running: running.into(), result, thread })
    }
}
