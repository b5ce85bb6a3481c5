//! The three insertion rules, as one forward sweep over one state.
//!
//! Park et al. (PLDI 2024) grow an order by appending a write, placing a read-only event in an
//! earlier generation, or inserting a write in the middle. The sweep builds it from its front.
//! An operation is *ready* once everything that happens before it or is linked before it is placed.
//! Each ready read-only operation joins the first generation that it fits. Then the ready write
//! with the lowest commit stamp that fits opens the next generation, and a write that this passes
//! over has had another inserted before it. Writes with one stamp took effect in one step, so once
//! one of them is placed the others go first.
//!
//! The *horizon* is the earliest return of an unplaced operation, and nothing called later is
//! ready. The *frontier* is the time before which every call has arrived. While the horizon lies
//! before the frontier, the sweep chooses as it would with the whole history, which is a stream
//! whose frontier is [`ENDED`].

use smallvec::SmallVec;

/// The stamp of an operation without a commit.
pub(crate) const UNSTAMPED: u64 = u64::MAX;
/// The frontier once every operation has arrived.
pub(crate) const ENDED: u64 = u64::MAX;

/// The first unplaced operation of a thread.
#[derive(Clone, Copy)]
pub(crate) struct Head {
    /// What its source calls it.
    pub op: usize,
    pub call: u64,
    /// The earliest return of its thread from here on.
    pub ret: u64,
    pub stamp: u64,
    pub thread: u32,
    pub read_only: bool,
    waits_for: WaitsFor,
}

impl Head {
    #[inline(always)]
    pub fn new(
        op: usize,
        thread: usize,
        (call, ret): (u64, u64),
        stamp: u64,
        read_only: bool,
    ) -> Self {
        Self {
            op,
            call,
            ret,
            stamp,
            thread: thread as u32,
            read_only,
            waits_for: WaitsFor::Nothing,
        }
    }
}

/// What must be placed before a head is worth another try. A write is an operation too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum WaitsFor {
    Nothing,
    /// It was not ready.
    AnyOperation,
    /// The model refused it.
    Write,
}

/// Where a sweep gets its operations, and leaves their order. `next_call` is the earliest call among
/// the other threads' heads.
pub(crate) trait Source {
    /// Whether its view and its links let `head` go next. The sweep sees to real time.
    fn is_ready(&self, head: &Head, heads: &[Head], next_call: u64) -> bool;
    /// Applies `head` to the state and adds it to the order, unless the model refuses it.
    fn place(&mut self, head: &Head, next_call: u64) -> bool;
    /// The next head of the thread of `placed`, if one has arrived.
    fn next(&mut self, placed: &Head) -> Option<Head>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Halt {
    /// It needs operations that have not arrived, if there are any.
    Waiting,
    Stuck,
}

pub(crate) struct Sweep {
    /// One for each thread that has unplaced operations.
    pub heads: SmallVec<[Head; 8]>,
    /// The stamp of the last write.
    step: u64,
}

impl Sweep {
    pub fn new(heads: impl Iterator<Item = Head>) -> Self {
        Self { heads: heads.collect(), step: UNSTAMPED }
    }

    /// `u64::MAX` if everything is placed.
    #[inline]
    pub fn horizon(&self) -> u64 {
        self.heads.iter().map(|head| head.ret).fold(u64::MAX, u64::min)
    }

    /// Places what it can.
    pub fn run(&mut self, source: &mut impl Source, frontier: u64) -> Halt {
        let is_beyond = |time| time >= frontier && frontier != ENDED;
        loop {
            let horizon = self.horizon();
            if self.heads.is_empty() || is_beyond(horizon) {
                return Halt::Waiting;
            }
            let Some(index) = self.choose(horizon) else { return Halt::Stuck };
            let head = &self.heads[index];
            if !head.read_only && is_beyond(head.ret) {
                // What is linked before it may be still to come.
                return Halt::Waiting;
            }
            self.place_from(source, index, frontier);
        }
    }

    /// The head to try next. A read that fits costs no order anything, so reads go first.
    #[inline(always)]
    fn choose(&self, horizon: u64) -> Option<usize> {
        let (mut chosen, mut best) = (None, (u8::MAX, 0, 0, 0));
        for (index, head) in self.heads.iter().enumerate() {
            if head.waits_for == WaitsFor::Nothing && head.call <= horizon {
                let is_apart = head.stamp != self.step || head.stamp == UNSTAMPED;
                let class = 2 * u8::from(!head.read_only) + u8::from(is_apart);
                let rank = (class, head.stamp, head.ret, head.op);
                if rank < best {
                    (chosen, best) = (Some(index), rank);
                }
            }
        }
        chosen
    }

    /// Places `op` alone, if it is a head and fits.
    pub fn force(&mut self, source: &mut impl Source, op: usize) -> bool {
        let Some(index) = self.heads.iter().position(|head| head.op == op) else { return false };
        let is_placed = self.place_from(source, index, 0);
        self.heads.iter_mut().for_each(|head| head.waits_for = WaitsFor::Nothing);
        is_placed
    }

    /// Tries a head, and says whether it was placed. It goes on down that thread while operations
    /// return before `frontier` and before any other head is called, for no other is ready then.
    #[inline(always)]
    fn place_from(&mut self, source: &mut impl Source, index: usize, frontier: u64) -> bool {
        let heads = &mut *self.heads;
        let call = |(other, head): (_, &Head)| if other == index { u64::MAX } else { head.call };
        let next_call = heads.iter().enumerate().map(call).fold(u64::MAX, u64::min);
        let (mut head, mut placed) = (heads[index], WaitsFor::Nothing);
        let last = loop {
            if !source.is_ready(&head, heads, next_call) {
                break Some(Head { waits_for: WaitsFor::AnyOperation, ..head });
            }
            if !source.place(&head, next_call) {
                break Some(Head { waits_for: WaitsFor::Write, ..head });
            }
            match head.read_only {
                true => placed = placed.max(WaitsFor::AnyOperation),
                false => (placed, self.step) = (WaitsFor::Write, head.stamp),
            }
            match source.next(&head) {
                Some(next) if next.ret < next_call.min(frontier) => head = next,
                next => break next,
            }
        };
        for head in heads.iter_mut().filter(|head| head.waits_for <= placed) {
            head.waits_for = WaitsFor::Nothing;
        }
        match last {
            Some(head) => heads[index] = head,
            None => _ = self.heads.swap_remove(index),
        }
        placed != WaitsFor::Nothing
    }
}
