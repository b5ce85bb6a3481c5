//! One slot of Jayanti's snapshot: its main and forwarding registers, for values of any size.
//!
//! The paper's registers hold values and lean on a garbage collector. These hold the number of one
//! of five buffers, so forwarding shares a value, and nothing is allocated or reclaimed. The
//! scanner marks a register `TAKEN` as it reads it. The writer finds the mark when it next swaps
//! that register, and spares the buffer until it finds that the scanner has moved on.
//!
//! Invariants:
//! 1. For each register, the scanner uses only the buffer that it took last, and none once it has
//!    cleared the register.
//! 2. That buffer is the one in the register, or the one that the writer's `Ledger` has as taken.
//! 3. The writer empties only buffers that its ledger does not name, and fills only empty ones.
//! 4. A ledger names at most four buffers, so one is empty before each write.
//!
//! Every access to a register is `SeqCst`, as the algorithm needs. That also publishes a buffer to
//! the scanner, and orders the scanner's reads before the buffer's reuse.

use core::mem::{MaybeUninit, needs_drop};
use core::sync::atomic::Ordering::SeqCst;

use super::Origin;
use crate::backend::Backend;
use crate::sync::{Atomic, Ghost, UnsafeCell};

const BUFFERS: usize = 5;
/// The paper's ⊥.
const NOTHING: u32 = 0;
const TAKEN: u32 = 1 << BUFFERS;

/// A value, and the ghost state that lets a scan say which write it saw.
pub(super) struct Entry<T, B: Backend> {
    pub(super) value: T,
    pub(super) origin: Origin<B>,
    /// How many writes this slot has had, up to this one.
    pub(super) version: Ghost<u64, B>,
}

/// Old values, which their taker drops once it holds no lock.
pub(super) type Swept<T> = [Option<T>; 3];

/// A set of one slot's buffers, a bit for each.
type Buffers = u8;

/// One of a slot's buffers.
#[derive(Clone, Copy)]
pub(super) struct Buffer(Buffers);

impl Buffer {
    pub(super) const FIRST: Self = Self(1);
}

/// What the writer knows of one register.
#[derive(Clone, Copy, Default)]
struct Use {
    current: Buffers,
    taken: Buffers,
}

/// The writer's record of a slot. It *names* the buffers that the scanner may use or may yet take.
pub(super) struct Ledger {
    main: Use,
    forward: Use,
    full: Buffers,
}

impl Ledger {
    pub(super) fn new() -> Self {
        let first = Buffer::FIRST.0;
        Self { main: Use { current: first, taken: 0 }, forward: Use::default(), full: first }
    }

    #[inline(always)]
    fn named(&self) -> Buffers {
        self.main.current | self.main.taken | self.forward.current | self.forward.taken
    }
}

struct Register<B: Backend>(Atomic<u32, B>);

impl<B: Backend> Register<B> {
    #[inline(always)]
    fn put(&self, buffer: Buffers, known: &mut Use) {
        let old = self.0.swap(buffer.into(), SeqCst);
        known.current = buffer;
        if old == NOTHING || old & TAKEN != 0 {
            known.taken = (old & !TAKEN) as Buffers;
        }
    }

    /// A slot that has not changed since the last scan costs only the load.
    #[inline(always)]
    fn take(&self) -> Buffers {
        let mut word = self.0.load(SeqCst);
        if word != NOTHING && word & TAKEN == 0 {
            // Only we set the mark, so adding it is an `or` that needs no CAS loop on x86.
            // Kept: the load has its place in the `SeqCst` order, but this may read a later write,
            // and the algorithm's proof orders the read that counts.
            word = self.0.fetch_add(TAKEN as usize, SeqCst);
        }
        (word & !TAKEN) as Buffers
    }
}

/// For word-sized values, all of this fits in one cache line.
///
/// It drops no value itself. Each unsafe method that takes a ledger needs this slot's.
#[repr(C)]
pub(super) struct Slot<T, B: Backend> {
    main: Register<B>,
    forward: Register<B>,
    buffers: [UnsafeCell<MaybeUninit<Entry<T, B>>, B>; BUFFERS],
}

impl<T, B: Backend> Slot<T, B> {
    pub(super) fn new(value: T) -> Self {
        let mut buffers = core::array::from_fn(|_| UnsafeCell::new(MaybeUninit::uninit()));
        let first = Entry { value, origin: Origin::initial(), version: Ghost::new(|| 0) };
        buffers[0].get_mut().write(first);
        Self {
            main: Register(Atomic::new(Buffer::FIRST.0.into())),
            forward: Register(Atomic::new(NOTHING)),
            buffers,
        }
    }

    #[inline(always)]
    fn lowest(&self, buffers: Buffers) -> &UnsafeCell<MaybeUninit<Entry<T, B>>, B> {
        &self.buffers[buffers.trailing_zeros() as usize]
    }

    /// Writes the main register.
    #[inline(always)]
    pub(super) unsafe fn write(&self, entry: Entry<T, B>, ledger: &mut Ledger) {
        let buffer = !ledger.full & (ledger.full + 1);
        // SAFETY: invariants 3 and 4.
        unsafe { self.lowest(buffer).writing().write(MaybeUninit::new(entry)) };
        ledger.full |= buffer;
        self.main.put(buffer, &mut ledger.main);
    }

    /// Copies the main register to the forwarding one.
    #[inline(always)]
    pub(super) unsafe fn forward(&self, ledger: &mut Ledger) {
        self.forward.put(ledger.main.current, &mut ledger.forward);
    }

    /// Takes out the values that the ledger no longer names. A write frees at most one buffer of
    /// the main register and two of the forwarding one, and a flush three in all.
    #[inline(always)]
    pub(super) unsafe fn sweep(&self, ledger: &mut Ledger) -> Swept<T> {
        let named = ledger.named();
        // SAFETY: invariant 3.
        let mut next = || needs_drop::<T>().then(|| unsafe { self.remove(ledger, named) })?;
        let swept = [next(), next(), next()];
        ledger.full = named;
        swept
    }

    /// Empties a buffer that is not to be kept. The scanner must not be using any of those.
    #[inline(always)]
    pub(super) unsafe fn remove(&self, ledger: &mut Ledger, keep: Buffers) -> Option<T> {
        let spare = Some(ledger.full & !keep).filter(|&spare| spare != 0)?;
        ledger.full ^= spare & spare.wrapping_neg();
        // SAFETY: the buffer was full, and is the caller's alone.
        Some(unsafe { self.lowest(spare).writing().read().assume_init() }.value)
    }

    /// Drops every value but the current one.
    pub(super) unsafe fn flush(&mut self, ledger: &mut Ledger) {
        self.forward.0.write_mut(NOTHING);
        (ledger.main.taken, ledger.forward) = (0, Use::default());
        // SAFETY: the caller's promise. The slot is borrowed, so there is no scanner.
        drop(unsafe { self.sweep(ledger) });
    }

    #[inline(always)]
    pub(super) fn clear_forward(&self) {
        if self.forward.0.load(SeqCst) != NOTHING {
            self.forward.0.store(NOTHING, SeqCst);
        }
    }

    #[inline(always)]
    pub(super) fn take_main(&self) -> Buffer {
        Buffer(self.main.take())
    }

    #[inline(always)]
    pub(super) fn take_forward(&self) -> Option<Buffer> {
        Some(self.forward.take()).filter(|&buffer| buffer != 0).map(Buffer)
    }

    /// # Safety
    ///
    /// The caller is the only scanner, and keeps to invariant 1 while it uses the result.
    #[inline(always)]
    pub(super) unsafe fn entry(&self, buffer: Buffer) -> &Entry<T, B> {
        // SAFETY: invariants 2 and 3.
        unsafe { (*self.lowest(buffer.0).reading()).assume_init_ref() }
    }
}
