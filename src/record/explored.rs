//! The ghost log of the execution that an engine is running on this thread.

use std::cell::RefCell;

use ghostlin_engine::runtime::{Handle, with_execution};
use ghostlin_engine::{EventId, Execution};
use ghostlin_hooks::guest::Numbering;

use super::item::Item;
use super::journal::{AccessStep, Journal, Mark};
use super::object::Object;
use super::whole::{Archive, Recording};

#[derive(Default)]
struct Log {
    objects: Vec<Object>,
    /// One a thread; those past the execution's threads are spare.
    journals: Vec<Journal>,
    archives: Vec<Archive>,
    /// The latest access that each journal has heard of.
    heard: Vec<Option<EventId>>,
    identities: i64,
    /// It is there if the execution runs a scenario.
    numbering: Option<Numbering>,
}

thread_local!(static LOG: RefCell<Log> = RefCell::default());

impl Log {
    fn grow(&mut self, threads: usize) {
        if self.journals.len() < threads {
            self.journals.resize_with(threads, Journal::default);
            self.archives.resize_with(threads, Archive::default);
            self.heard.resize(threads, None);
        }
    }

    /// The running thread's journal. Only its last access can matter, so it is told of that now.
    fn journal(&mut self, execution: &mut Execution) -> &mut Journal {
        execution.keep_steps();
        self.grow(execution.threads.len());
        let (journal, last) =
            (&mut self.journals[execution.current], execution.thread().last_access);
        if std::mem::replace(&mut self.heard[execution.current], last) != last
            && let Some(id) = last
        {
            journal.accessed(access_step(execution, id));
        }
        journal
    }
}

fn access_step(Execution { memory, .. }: &Execution, id: EventId) -> AccessStep {
    let event = &memory.events[id];
    let (location, found) = event.location.zip(event.found).expect("the event is an access");
    AccessStep {
        stamp: id as u64,
        writer_stamp: memory.message(found).writer.unwrap_or(id) as u64,
        location: location as u64,
        generation: event.wrote.unwrap_or(found).into(),
        write: event.wrote.is_some(),
    }
}

/// Empties the log, at the start of an execution.
pub(crate) fn restart() {
    LOG.with_borrow_mut(|log| {
        log.objects.clear();
        log.journals.iter_mut().for_each(Journal::clear);
        log.archives.iter_mut().for_each(Archive::clear);
        log.heard.fill(None);
        log.identities = 0;
        log.numbering = None;
    });
}

/// The execution runs a scenario with so many parallel threads.
pub(crate) fn expect_threads(parallel: usize) {
    let spawned = Vec::with_capacity(parallel);
    LOG.with_borrow_mut(|log| log.numbering = Some(Numbering { parallel, spawned }));
}

/// The engine's `thread` is the next of those.
pub(crate) fn add_thread(thread: usize) {
    LOG.with_borrow_mut(|log| log.numbering.iter_mut().for_each(|it| it.spawned.push(thread)));
}

pub(crate) fn numbering() -> Option<Numbering> {
    LOG.with_borrow(|log| log.numbering.clone())
}

pub(crate) fn new_object(object: Object) -> Handle {
    LOG.with_borrow_mut(|log| {
        log.objects.push(object);
        with_execution(|execution| Handle::new(execution, log.objects.len() - 1))
    })
}

pub(crate) fn new_identity() -> i64 {
    LOG.with_borrow_mut(|log| {
        log.identities += 1;
        log.identities
    })
}

#[inline(never)]
pub(crate) fn with_journal<R>(action: impl FnOnce(&mut Journal) -> R) -> R {
    LOG.with_borrow_mut(|log| with_execution(|execution| action(log.journal(execution))))
}

#[inline(never)]
pub(crate) fn call(object: u32, name: &'static str) -> usize {
    mark(|journal, _, mark| journal.call(object, name, mark))
}

#[inline(never)]
pub(crate) fn finish(depth: usize, result: &mut impl Item) {
    mark(|journal, archive, mark| {
        journal.add::<true>(depth, result);
        journal.finish(depth, mark, |event| archive.write(event, mark));
    });
}

/// Takes a step that is an operation's call or return.
fn mark<R>(action: impl FnOnce(&mut Journal, &mut Archive, Mark) -> R) -> R {
    LOG.with_borrow_mut(|log| {
        with_execution(|execution| {
            let (thread, clock) = (execution.tick().thread, execution.view().widened());
            let time = execution.memory.events.len() as u64;
            let tick = clock[thread].into();
            let mark = Mark { thread, clock: &clock[..execution.threads.len()], tick, time };
            log.journal(execution);
            let current = execution.current;
            action(&mut log.journals[current], &mut log.archives[current], mark)
        })
    })
}

/// Lends all that `execution`, which has ended, recorded.
pub(crate) fn with_recording<R>(execution: &Execution, action: impl FnOnce(Recording) -> R) -> R {
    LOG.with_borrow_mut(|log| {
        // A set-up that waits for ever has not spawned the threads whose numbers come before its own.
        let unspawned = log.numbering.as_ref().map_or(0, |it| it.parallel - it.spawned.len());
        let threads = execution.threads.len() + unspawned;
        log.grow(threads);
        let (journals, archives) = (&log.journals[..threads], &log.archives[..threads]);
        let (memory, numbering) = (&execution.memory, log.numbering.as_ref());
        action(Recording::of_execution(&log.objects, journals, archives, memory, numbering))
    })
}
