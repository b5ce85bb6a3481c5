//! What a hook can do for the running guest thread. Any of these may end the run, and then never
//! returns.

use std::panic::Location as Source;
use std::sync::atomic::Ordering::Relaxed;

use ghostlin_engine::{Patience, Reaction};

use super::{Ending, Fault, Run, cost, thread, with};
use crate::linked::gate;
use crate::linked::machine::{Location, Machine, Word};
use crate::linked::memory::space::{self, Region};
use crate::linked::memory::{Access, Misuse, Purpose, Reach, Verb};

/// How many steps the other threads get once the test has returned.
const STEPS_AFTER_RETURN: u64 = 2_000;

/// The most steps of a run, so that a time fits its 32 bits.
const MAX_STEPS: u64 = 1 << 31;

/// No allocator would give a block of this size.
const IMPOSSIBLE_SIZE: usize = 1 << 40;

/// Ends the run.
#[cold]
pub fn stop(ending: Ending) -> ! {
    let stops_debugger =
        matches!(ending, Ending::Fault(Fault::Misuse { .. } | Fault::Crash { .. }));
    let machine = with(|run| {
        run.ending = Some(ending);
        if run.rules().is_traced {
            run.trace.sequence = run.rules().machine.sequence();
        }
        run.rules().machine
    });
    if stops_debugger {
        stop_debugger();
    }
    machine.halt()
}

/// Shows the running thread to the debugger, if there is one.
pub fn stop_debugger() {
    let gate::Context { thread, frame, .. } = gate::context();
    // The debugger has seen a crash for itself, whose frame is elsewhere.
    if with(|run| run.rules().is_debugged) && space::region(frame) == Region::Stack(thread) {
        // SAFETY: a hook is running, so the gate has left that frame.
        unsafe { gate::stopped_by_ghostlin(frame) };
    }
}

/// Ends the search, because the guest does something that cannot be modelled.
#[cold]
pub fn refuse(what: String) -> ! {
    stop(Ending::Unmodelled(what, with(|run| run.place())))
}

/// Lends the run to something that may end it. The ending is boxed to keep the other path short.
#[inline(always)]
pub fn checked<R>(action: impl FnOnce(&mut Run) -> Result<R, Box<Ending>>) -> R {
    with(action).unwrap_or_else(|ending| stop(*ending))
}

/// Takes a step on the machine, before which other threads may run.
#[inline(always)]
pub fn step<R>(action: impl FnOnce(&dyn Machine) -> R) -> R {
    if with(|run| run.returned_at.is_some_and(|at| run.steps > at + STEPS_AFTER_RETURN)) {
        with(|run| run.bounds.insert("threads that outlive the test are stopped"));
        stop_thread();
    }
    step_anyway(action)
}

#[inline(always)]
fn step_anyway<R>(action: impl FnOnce(&dyn Machine) -> R) -> R {
    let machine = checked(Run::begin_step);
    let result = gate::switching(|| action(machine));
    with(|run| machine.copy_view(&mut run.thread().view));
    result
}

/// Stops a thread that has outlived the test, as the end of the process would.
#[cold]
pub fn stop_thread() -> ! {
    let never = with(|run| run.new_location(0));
    loop {
        let wait =
            ghostlin_engine::Access::Guarded(&|_| Reaction::Wait, Relaxed, Patience::Endless);
        step_anyway(|machine| machine.access(never, wait, Source::caller()));
    }
}

/// Makes `thread` the running one, with its present view. It is in no call of the guest's.
pub fn resume(thread: usize) {
    with(|run| {
        let private = run.memory.private_stack(thread);
        let (private_start, private_length) = (private.start, private.len());
        let locals = run.threads[thread].table_address();
        gate::update_context(|it| {
            *it = gate::Context { thread, private_start, private_length, locals, ..*it };
        });
        gate::forget_frame();
        let machine = run.rules().machine;
        machine.copy_view(&mut run.thread().view);
    });
}

/// Checks a plain access that the guest is about to make, or that a hook makes for it.
#[inline(always)]
pub fn touch(address: usize, size: usize, verb: Verb) {
    checked(|run| run.touch(address, size, verb));
}

/// Writes a result to the guest's memory.
pub fn put<T>(address: usize, value: T) {
    checked(|run| {
        run.touch(address, size_of::<T>(), Verb::Write)?;
        // SAFETY: the guest has asked for this write, and a crash in it is reported as its own.
        unsafe { (address as *mut T).write_unaligned(value) };
        Ok(())
    });
}

/// Reads an argument from the guest's memory.
///
/// # Safety
///
/// Any bytes are a `T`.
pub unsafe fn get<T>(address: usize) -> T {
    checked(|run| {
        run.touch(address, size_of::<T>(), Verb::Read)?;
        // SAFETY: as in `put`.
        Ok(unsafe { (address as *const T).read_unaligned() })
    })
}

/// A zeroed block, or null for a size that is impossible.
pub fn allocate(size: usize, align: usize, purpose: Purpose) -> usize {
    let block = with(|run| {
        run.charge(cost::ALLOCATION + size.min(1 << 20) as u64 / 32);
        let access = run.describe(Verb::Allocate);
        run.memory.allocate(size, align, purpose, access)
    });
    match block {
        Some(address) => address,
        None if size >= IMPOSSIBLE_SIZE => 0,
        None => refuse("a thread allocates more than 7 GB in one execution".to_owned()),
    }
}

pub fn free(address: usize) {
    checked(|run| {
        run.charge(cost::ALLOCATION);
        let access = run.describe(Verb::Free);
        let thread = &mut run.threads[gate::context().thread];
        thread.unreported.get_or_insert(false);
        let freed = run.memory.free(address, access, &thread.view);
        freed.map_err(|misuse| ending(misuse, access, address, 0))
    });
}

#[cold]
fn ending(misuse: Misuse, access: Access, address: usize, size: usize) -> Box<Ending> {
    Box::new(match misuse {
        Misuse::Unchecked => Ending::Restart,
        misuse => Ending::Fault(Fault::Misuse { misuse, access, address, size }),
    })
}

impl Run {
    #[inline(always)]
    fn spend(&mut self, cost: u64) -> Result<(), Box<Ending>> {
        self.charge(cost);
        if self.spent() > self.rules().max_spent { Err(Ending::OutOfBudget.into()) } else { Ok(()) }
    }

    #[inline(always)]
    fn begin_step(&mut self) -> Result<&'static dyn Machine, Box<Ending>> {
        let (rules, frame) = (*self.rules(), gate::context().frame);
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err(Ending::Outgrown.into());
        }
        let looking_back = self.steps.min(rules.remembered_steps) / cost::STEPS_A_UNIT;
        self.spend(cost::STEP + looking_back + self.spawned as u64)?;
        if space::region(frame) != Region::Outside {
            self.reach_stack(frame);
        }
        let thread = self.thread();
        (thread.frame, thread.hints, thread.steps) = (Some(frame), 0, thread.steps + 1);
        self.report_plain_accesses();
        Ok(rules.machine)
    }

    /// Tells the machine of those that the running thread has made since its last step.
    #[inline(always)]
    pub fn report_plain_accesses(&mut self) {
        if let Some(has_written) = self.thread().unreported.take() {
            self.rules().machine.note_plain_accesses(has_written);
        }
    }

    /// Notes that the running thread uses its stack down to `address`.
    #[inline(always)]
    pub fn reach_stack(&mut self, address: usize) {
        if let Some(private) = self.memory.reach_stack(gate::context().thread, address) {
            gate::update_context(|it| {
                (it.private_start, it.private_length) = (private.start, private.len());
            });
        }
    }

    #[inline(always)]
    pub fn touch(&mut self, address: usize, size: usize, verb: Verb) -> Result<(), Box<Ending>> {
        // Without the offset, a leaf function's scratch space would be missed.
        self.reach_stack(gate::context().frame - 128);
        let gate::Context { thread, private_start, private_length, .. } = gate::context();
        let offset = address.wrapping_sub(private_start);
        if size == 0 || offset.saturating_add(size) <= private_length {
            return self.spend(cost::CHECKED_ACCESS + size as u64 / 32);
        }
        self.spend(cost::CHECKED_ACCESS)?;
        if self.threads[thread].lent.contains(&address) {
            return Ok(());
        }
        let access = self.describe(verb);
        let thread = &mut self.threads[thread];
        let reach = self.memory.access(address, size, access, &thread.view);
        let reach = reach.map_err(|misuse| ending(misuse, access, address, size))?;
        if reach != Reach::OwnStack {
            thread.unreported = Some(verb.writes() || thread.unreported == Some(true));
            thread.changes += u64::from(verb.writes());
            thread.shared_writes += u64::from(verb.writes() && reach == Reach::Shared);
        }
        self.charge(size as u64 / 8 * cost::CHECKED_WORD);
        Ok(())
    }

    pub fn new_location(&mut self, value: u64) -> Location {
        self.values.push(value);
        self.rules().machine.new_location(value, None)
    }

    /// The location that an atomic access is to. `peek` reads the memory, once that is safe.
    #[inline(always)]
    pub fn locate(
        &mut self,
        address: usize,
        size: usize,
        peek: impl FnOnce() -> u64,
    ) -> Result<Location, Box<Ending>> {
        let access = Access { time: self.time() + 1, ..self.describe(Verb::AtomicRead) };
        let (machine, view) = (self.rules().machine, &self.threads[gate::context().thread].view);
        let checked = match address % size {
            0 => self.memory.check_bounds(address, size, access, view),
            _ => Err(Misuse::Wild),
        };
        checked.map_err(|misuse| ending(misuse, access, address, size))?;
        // Memory always holds the newest value, unless something unseen has written to it.
        let value = peek();
        let is_current = |location: Location| self.values[location as usize] == value;
        let location =
            self.memory.atomic(address, size, is_current, || machine.new_location(value, Some(Word { address, size })));
        self.values.resize(self.values.len().max(location as usize + 1), value);
        Ok(location)
    }

    /// Checks an atomic access that the machine has just made.
    #[inline(always)]
    pub fn check_atomic(
        &mut self,
        address: usize,
        size: usize,
        verb: Verb,
    ) -> Result<(), Box<Ending>> {
        let access = self.describe(verb);
        let view = &self.threads[gate::context().thread].view;
        let checked = self.memory.access(address, size, access, view);
        checked.map(drop).map_err(|misuse| ending(misuse, access, address, size))
    }

    /// Stands for all that only the running thread can see. `operands` are those of its call.
    pub fn state(&mut self, operands: u64) -> u64 {
        let gate::Context { thread, frame, .. } = gate::context();
        let more = [self.thread().changes, operands];
        // SAFETY: a hook is running, so the gate has left that frame.
        let (state, bytes) = unsafe { thread::fingerprint(thread, frame, more) };
        self.charge(bytes as u64 / 8 * cost::HASHED_WORD);
        state
    }
}
