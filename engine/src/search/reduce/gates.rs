//! Gates: the reads that open a marked round are one step (after the in-place revisits of
//! Kokologiannakis, Marmanis and Vafeiadis, CAV 2023).
//!
//! Those reads, up to the first write, are a *block*. Nobody can tell when a read was made, so a
//! thread need not sleep at each of them with the others explored afresh beside it. It sleeps only
//! before the block, at its *gate*, for all the *continuations* that the runs before have listed:
//! the messages that a block had taken so far, and the read that came next. A new message for one
//! of those wakes the thread, and it then makes only the blocks that have a new message.
//!
//! A block that gets stuck, or whose round fails, is a dead end, and the others never run beside
//! it. They could only have raced with it. So the gate lists the memory that its blocks have used,
//! and if any of that is written or freed while the thread sleeps, the search starts again without
//! gates, and finds the fault.

use smallvec::{SmallVec, smallvec};

use crate::access::Access;
use crate::execution::Execution;
use crate::model::{LocationId, MAX_THREADS, MessageId, Moment, Pick};
use crate::reductions::Reduction;
use crate::search::path::{Choice, Part};
use crate::search::policy::{Answer, Request};
use crate::search::run::{Restart, Run};
use crate::search::spin::{Guarantee, Round, RoundStart};
use crate::search::threads::Status;

type Picks = SmallVec<[Pick; 4]>;

#[derive(Clone, Debug)]
struct Continuation {
    taken: Picks,
    location: LocationId,
    /// A message with the value that a deciding compare-and-swap expects. A value itself may be an
    /// address, and another in the next run.
    expected: Option<MessageId>,
}

impl Continuation {
    fn is_ready(&self, execution: &Execution, since: MessageId) -> bool {
        let memory = &execution.memory;
        let value = |id| memory.message(id).value;
        let fits = |&id: &MessageId| {
            id >= since && self.expected.is_none_or(|like| value(like) == value(id))
        };
        memory.locations.get(self.location).is_some_and(|it| it.order.iter().any(fits))
    }
}

/// A cell or an atomic that a block has used.
#[derive(Clone, Copy, Debug)]
struct Use {
    shadow: usize,
    /// Its last non-atomic write, then.
    written: Moment,
    /// The node that it is in. A run in which nobody has used it does not know its address.
    node: Option<usize>,
    is_pinned: bool,
}

/// What the runs so far have shown about the blocks behind one choice.
#[derive(Clone, Debug, Default)]
pub(in crate::search) struct Gate {
    continuations: Vec<Continuation>,
    footprint: Vec<Use>,
}

impl Gate {
    pub fn is_ready(&self, execution: &Execution, since: MessageId) -> bool {
        since < execution.memory.next_message()
            && self.continuations.iter().any(|it| it.is_ready(execution, since))
    }

    /// Whether a block would now be at fault.
    fn is_disturbed(&self, execution: &Execution) -> bool {
        self.footprint.iter().any(|it| {
            execution.shadows.get(it.shadow).is_some_and(|now| now.last_write() != it.written)
                || it.node.is_some_and(|node| execution.heap.is_gone(node, it.is_pinned))
        })
    }

    fn add_use(&mut self, execution: &Execution, shadow: usize, address: usize, is_pinned: bool) {
        if !self.footprint.iter().any(|it| (it.shadow, it.is_pinned) == (shadow, is_pinned)) {
            let (written, node) =
                (execution.shadows[shadow].last_write(), execution.heap.find(address));
            self.footprint.push(Use { shadow, written, node, is_pinned });
        }
    }
}

/// The running thread's block.
struct Block {
    thread: usize,
    /// The position of its first choice.
    gate: usize,
    start: RoundStart,
    shadows: usize,
    taken: Picks,
    /// Blocks of older messages alone were made before the thread slept.
    since: MessageId,
    /// The path's position and the thread's count of accesses, at which it may go on.
    next: (usize, u32),
    /// Whether it is the first step of a thread that is symmetric with others.
    is_opening: bool,
}

impl Block {
    fn newest(&self) -> MessageId {
        self.taken.iter().map(|pick| pick.message).max().unwrap_or(0)
    }

    /// Whether nothing has come between its last access and here.
    fn is_unbroken(&self, run: &Run, execution: &Execution, accesses: u32) -> bool {
        self.next == (run.path.position(), accesses)
            && self.thread == execution.current
            && !Round::since(execution, &self.start, Guarantee::KeepsNode).has_effect()
            && execution.shadows[self.shadows..].iter().all(|it| self.is_private(it.created))
    }

    fn is_private(&self, created: Moment) -> bool {
        self.start.is_unreleased(self.thread, created)
    }

    /// Adds what it has used to its gate's footprint.
    fn note_footprint(&self, run: &mut Run, execution: &Execution) {
        // Such a load races with atomic writes too.
        if !execution.resources.unsynchronised.is_empty() {
            run.start_again(Restart::Unsuited(Reduction::Gates));
        }
        let Some(gate) = run.path.gate_mut(self.gate) else { return };
        let start = self.start.moment(self.thread);
        for (index, shadow) in execution.shadows.iter().enumerate() {
            if let Some(is_pinned) = shadow.use_after(start)
                && !self.is_private(shadow.created)
            {
                gate.add_use(execution, index, shadow.address, is_pinned);
            }
        }
    }
}

#[derive(Default)]
pub(in crate::search) struct Gates {
    /// A bit for each thread that has started a round, and has yet to pass its gate.
    arriving: u32,
    block: Option<Block>,
    /// By thread: its opening block's place in the order that symmetry keeps.
    openings: [Option<(MessageId, Picks)>; MAX_THREADS],
}

impl Gates {
    pub fn clear(&mut self) {
        (self.arriving, self.block) = (0, None);
        self.openings.fill(None);
    }

    pub fn start_round(&mut self, run: &mut Run, execution: &Execution) {
        self.close(run);
        // A round that was rolled back goes through the same gate, and twins are ordered by one rule.
        let is_needed = run.has_other_active_thread(execution)
            || run.thread(execution).last_gate.is_some()
            || run.is_untouched(execution.current);
        let applies = is_needed
            && execution.reduces(Reduction::Gates)
            && execution.reduces(Reduction::RetryRounds);
        self.arriving |= u32::from(applies) << execution.current;
    }

    /// The position of the gate that the running thread's block began at.
    #[inline]
    pub fn current(&self) -> Option<usize> {
        self.block.as_ref().map(|block| block.gate)
    }

    #[inline]
    pub fn is_opening(&self) -> bool {
        self.block.as_ref().is_some_and(|block| block.is_opening)
    }

    /// The running thread has come to an access. Gives `false` if it must first let a twin go.
    #[inline]
    pub fn arrive(&mut self, run: &mut Run, execution: &Execution, request: &Request) -> bool {
        if self.block.is_none() && self.arriving >> execution.current & 1 == 0 {
            return true;
        }
        if self.block.is_some() && run.path.next_part() == Some(Part::Block) {
            return true;
        }
        self.arrive_anew(run, execution, request)
    }

    /// The same, unless it is only retracing a block.
    fn arrive_anew(&mut self, run: &mut Run, execution: &Execution, request: &Request) -> bool {
        let me = execution.current;
        let start =
            self.block.as_ref().map_or_else(|| RoundStart::with_nodes(execution), |it| it.start);
        let fits =
            match (request.access, start.is_unreleased(me, execution.creation(request.location))) {
                (Access::Store(..), true) if self.block.is_none() => return true,
                (Access::Store(..), is_private) => is_private,
                (Access::Load(_) | Access::Exchange(_) | Access::Update(..), is_private) => {
                    !is_private
                }
                _ => false,
            };
        if let Some(block) = &self.block {
            let accesses = run.threads[me].accesses - 1;
            let goes_on =
                fits && !run.path.is_retracing() && block.is_unbroken(run, execution, accesses);
            if !goes_on {
                self.close(run);
            }
            return true;
        }

        if fits && !execution.thread().has_promises() {
            let is_opening = run.symmetry.is_untouched(me);
            if let Some(twin) = run.symmetry.earlier_twin(me).filter(|_| is_opening)
                && run.is_untouched(twin)
            {
                run.threads[me].status = Status::Behind(twin);
                return false;
            }
            self.block = Some(Block {
                thread: me,
                gate: run.path.position(),
                start,
                shadows: execution.shadows.len(),
                taken: Picks::new(),
                since: run.threads[me].last_gate.map_or(0, |(_, since)| since),
                next: (0, 0),
                is_opening,
            });
        }
        self.arriving &= !(1 << me);
        true
    }

    /// Makes a new choice a part of the block, and leaves it only the picks that lead to something new.
    pub fn restrict(
        &self,
        run: &mut Run,
        execution: &Execution,
        request: &Request,
        choice: &mut Choice,
    ) {
        let Some(block) = &self.block else { return };
        let is_first = block.gate == run.path.position();
        let mut first = Gate::default();
        if !is_first {
            block.note_footprint(run, execution);
        } else if let Some((earlier, _)) = run.last_gate(execution.current) {
            first.clone_from(earlier);
        }
        let is_decisive = run.thread(execution).is_decisive;
        let (is_replay, memory) = (run.path.token().is_some(), &execution.memory);
        let gate = run.path.gate_mut(block.gate).unwrap_or(&mut first);

        let location = &memory.locations[request.location];
        if request.access.reads() && block.newest() >= block.since {
            let expected = match request.access {
                Access::Exchange(cas) if is_decisive => location
                    .order
                    .iter()
                    .copied()
                    .find(|&it| memory.message(it).value == cas.expected),
                _ => None,
            };
            let taken = block.taken.clone();
            gate.continuations.push(Continuation { taken, location: request.location, expected });
            gate.add_use(execution, location.shadow, request.address, execution.thread().pins > 0);
        } else if request.access.reads() && !is_replay {
            let leads_on = |pick: Pick| {
                gate.continuations.iter().any(|it| {
                    it.taken.get(block.taken.len()) == Some(&pick)
                        && it.taken.starts_with(&block.taken)
                        && it.is_ready(execution, block.since)
                })
            };
            choice.retain(|pick| pick.message >= block.since || leads_on(pick));
        }

        // What did not wake the thread this time may do so later.
        let has_others = is_first && (gate.continuations.len() > 1 || gate.footprint.len() > 1);
        let is_stuck = request.access.reads() && !choice.offers(memory.newest(request.location));
        if execution.reduces(Reduction::Rollback) {
            prepare_for_rollback(run, execution, request, choice, is_first);
        }
        if !is_first {
            choice.join_block();
            if is_stuck {
                self.want_sleep(run, execution);
            }
        } else {
            choice.set_gate(first);
            if choice.options() == 0 || (has_others || is_stuck) && run.can_others_act(execution) {
                choice.postpone_too();
            }
        }
    }

    fn want_sleep(&self, run: &mut Run, execution: &Execution) {
        if let Some(gate) = self.current().filter(|_| run.can_others_act(execution)) {
            run.add_backtrack_point(gate);
        }
    }

    /// The access is about to take `pick`.
    #[inline]
    pub fn take(&mut self, run: &mut Run, execution: &Execution, request: &Request, pick: Pick) {
        if let Some(block) = &mut self.block {
            let (position, thread) = (run.path.position(), run.thread(execution));
            (block.next, thread.last_gate) = ((position, thread.accesses), None);
            if request.access.reads() {
                block.taken.push(pick);
            }
        }
    }

    /// The access takes no message now. At a gate the thread sleeps, and anywhere else it is a dead end.
    pub fn stop(&mut self, run: &mut Run, execution: &Execution) -> Answer {
        let Some(block) = self.block.take().filter(|it| it.gate + 1 == run.path.position()) else {
            run.abandon();
            return Answer::GaveUp;
        };
        self.arriving |= 1 << block.thread;
        let thread = run.thread(execution);
        thread.last_gate = Some((block.gate, execution.memory.next_message()));
        thread.status = Status::Gated;
        Answer::Wait
    }

    /// The running thread's round has failed without effect. If that is a dead end, gives its gate.
    pub fn fail(&mut self, run: &mut Run, execution: &Execution) -> Option<usize> {
        let accesses = run.thread(execution).accesses;
        let block = self.block.as_ref().filter(|it| it.is_unbroken(run, execution, accesses))?;
        block.note_footprint(run, execution);
        self.want_sleep(run, execution);
        self.block.take().map(|block| block.gate)
    }

    /// The thread makes early accesses in place of this one, so its block ends here.
    pub fn leave(&mut self, run: &mut Run, execution: &Execution) {
        (self.block, run.thread(execution).last_gate) = (None, None);
    }

    #[inline]
    pub fn close(&mut self, run: &mut Run) {
        if let Some(block) = self.block.take().filter(|it| it.is_opening && run.makes_choices()) {
            self.order_twins(run, block);
        }
    }

    /// Symmetric threads make their opening blocks one after the other. Any of them could be the
    /// one whose block can come first, so that is the earliest.
    fn order_twins(&mut self, run: &mut Run, block: Block) {
        let place = Some((block.newest(), block.taken));
        if run.symmetry.earlier_twin(block.thread).is_some_and(|twin| place < self.openings[twin]) {
            run.add_backtrack_point(block.gate);
            run.abandon();
        }
        self.openings[block.thread] = place;
    }
}

/// Arranges a block's choice so that its dead ends cost no run of their own.
fn prepare_for_rollback(
    run: &Run,
    execution: &Execution,
    request: &Request,
    choice: &mut Choice,
    is_first: bool,
) {
    let newest = execution.memory.newest(request.location);
    let fails = matches!(request.access, Access::Exchange(cas) if cas.expected != execution.memory.message(newest).value);
    if choice.options() == 0 && fails && !is_first && run.threads[execution.current].is_decisive {
        // Only the program can start the next round, so it must see this one fail.
        *choice = Choice::of_access(request, smallvec![Pick::of(newest)]);
    } else if !run.can_others_act(execution) {
        // No sleep follows the dead ends here, so the likeliest way through must.
        choice.reverse();
    }
}

impl Run {
    /// A thread that has slept at a gate is about to go on.
    pub fn wake_at_gate(&mut self, execution: &Execution, thread: usize) {
        if self.makes_choices() {
            self.wakes.push((thread, self.switches));
        }
        let is_new = !execution.is_retracing && self.path.token().is_none();
        if is_new && self.last_gate(thread).is_some_and(|it| it.0.is_disturbed(execution)) {
            self.start_again(Restart::Unsuited(Reduction::Gates));
        }
    }
}
