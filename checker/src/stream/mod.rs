//! Checking a run while it runs, in memory that does not grow. This serves `ghostlin`'s recorder,
//! and may change in any release.
//!
//! Threads hand on [`Chunk`]s of events, and a [`Frontier`] says how far they are complete. For each
//! object, the rules place what is ready on a *trail*. Some way behind them the verifier replays
//! the trail on a state of its own, and what it has accepted is forgotten. What stays of it is a
//! *summary*, or where that can tell nothing, the *candidate* states that other orders would leave.
//! Where the rules are stuck, the trail and the unplaced operations are searched as a *window*.
//!
//! - "Linearizable" means that the verifier has replayed one order of the whole history.
//! - A violation is of a window that has an order whenever the whole history has one.
//! - If the stream has neither, because of what it has forgotten or for lack of memory, the verdict
//!   is unknown.
//!
//! Events have times, and what happens before a call must also precede it in real time, as it does
//! on real threads. So views matter for synchronisation alone, and they count ticks of a thread's clock.

mod candidates;
mod chunk;
mod lanes;
mod object;
mod outcome;
mod packed;
mod prefix;
mod recovery;
mod relaxation;
mod store;
mod summary;
mod window;

use std::sync::Arc;

pub use chunk::{Chunk, Event};
pub use outcome::{Frontier, Open, Stop, Tally};
pub use packed::{Packed, Unpacker};

use crate::erased::{AnyModel, Parsed};
use crate::error::Place;
use crate::models::model_for;
use crate::rules::sweep::{ENDED, Halt};
use crate::{Error, History, Model, Options};
use object::Object;
use recovery::Recovery;
use store::Store;

/// Threads are numbered below this.
pub const MAX_THREADS: usize = History::MAX_VIEW_THREADS;

/// A model that is not built in.
pub struct OwnModel(Box<dyn AnyModel>);

impl OwnModel {
    /// Erases the model's types.
    pub fn new(model: Arc<impl Model + Send + 'static>) -> Self {
        Self(Box::new(Parsed::new(model)))
    }
}

/// The check of one run, on any number of objects. After a [`Stop`] it is of no further use.
pub struct Stream {
    store: Store,
    unpacker: Unpacker,
    objects: Vec<Object>,
    /// The objects that have events in the store.
    listed: Vec<usize>,
    memory: usize,
    hindsight: u64,
    awaits_a_sleeper: bool,
    /// All that was called before `sleepers_until`, and has not arrived.
    sleepers: Vec<Open>,
    sleepers_until: u64,
}

impl Stream {
    /// A stream that holds about `memory` bytes at most, apart from the models' states and their
    /// summaries. It keeps the trail for at least `hindsight` units of time, if there is room.
    pub fn new(memory: usize, hindsight: u64) -> Self {
        let (store, unpacker, objects, listed, sleepers) = Default::default();
        Self {
            store,
            unpacker,
            objects,
            listed,
            memory,
            hindsight,
            awaits_a_sleeper: false,
            sleepers,
            sleepers_until: 0,
        }
    }

    /// Adds the next object. The empty history `header` names its model, unless that is `own`.
    /// `distinct` promises that no value is added twice to a queue or a stack.
    ///
    /// # Errors
    ///
    /// If there is no such model.
    pub fn declare(
        &mut self,
        header: History,
        own: Option<OwnModel>,
        distinct: bool,
    ) -> Result<(), Error> {
        let is_built_in = own.is_none();
        let model = match own {
            Some(OwnModel(model)) => model,
            None => model_for(&header)?,
        };
        let mut object = Object::new(header, model, is_built_in, distinct);
        object.counts_placements = self.objects.is_empty();
        self.objects.push(object);
        Ok(())
    }

    /// How many objects have been declared.
    pub fn objects(&self) -> usize {
        self.objects.len()
    }

    /// An empty chunk: one that has been used before, if there is any.
    pub fn spare(&mut self) -> Chunk {
        self.store.spare()
    }

    /// Takes the next events of `thread`.
    ///
    /// # Errors
    ///
    /// If an event makes no sense, or comes too late.
    ///
    /// # Panics
    ///
    /// If an event's object is not declared.
    pub fn take(&mut self, thread: usize, chunk: Chunk) -> Result<(), Stop> {
        if thread >= MAX_THREADS {
            return Err(Stop::Unknown(format!(
                "more than {MAX_THREADS} threads are running, or have made writes that still matter"
            )));
        }
        if chunk.is_empty() {
            return Ok(());
        }
        for id in self.store.add(thread, chunk) {
            let number = self.store.row(id).event.object as usize;
            let object = &mut self.objects[number];
            if !std::mem::replace(&mut object.is_listed, true) {
                self.listed.push(number);
            }
            object.receive(&mut self.store, id, &mut self.unpacker)?;
        }
        Ok(())
    }

    /// Says, for the next [`advance`](Self::advance), that every operation that was called before
    /// `until` has arrived or is among `sleepers`. A violation can then be certain while they sleep.
    pub fn set_sleepers(&mut self, sleepers: Vec<Open>, until: u64) {
        (self.sleepers, self.sleepers_until) = (sleepers, until);
    }

    /// Places, verifies and forgets what `frontier` allows.
    ///
    /// # Errors
    ///
    /// The stop of the first object that has a violation, or else of the first that has any.
    pub fn advance(&mut self, frontier: Frontier) -> Result<(), Stop> {
        // The rest is for the search, with the history that it needs.
        let room = self.memory / 3;
        let is_pressed = self.store.bytes() > room / 2;
        self.order(frontier, is_pressed)?;
        self.settle(frontier.certain, |object, store, hindsight| {
            let trail = &object.lanes.trail;
            let before = frontier.assumed.min(object.lanes.horizon()).saturating_sub(hindsight);
            let old = trail.iter().take_while(|placed| placed.ret < before);
            match trail.front() {
                _ if is_pressed => old.count().min(trail.len() / 2).max(trail.len() / 4),
                Some(first) if first.ret < before && !object.is_wary(store) => old.count(),
                _ => 0,
            }
        })?;
        let unplaced =
            self.listed.iter().map(|&it| &self.objects[it]).filter(|it| !it.lanes.are_all_placed());
        match unplaced.min_by_key(|object| object.lanes.horizon()) {
            Some(object) if self.store.bytes() > room => Err(Stop::Unknown(format!(
                "{} until the unchecked {} history outgrew the memory budget of {} bytes: raise that, as with --memory",
                match self.awaits_a_sleeper {
                    true => "the check waited for an operation that has not returned",
                    false => "one operation stayed open",
                },
                object.header.model(),
                self.memory,
            ))),
            _ => Ok(()),
        }
    }

    /// Takes the run to be over, and verifies the rest.
    ///
    /// # Errors
    ///
    /// As for [`advance`](Self::advance).
    pub fn finish(&mut self) -> Result<(), Stop> {
        self.order(Frontier::END, true)?;
        self.settle(0, |object, _, _| object.lanes.trail.len())?;
        match self.objects.iter().find(|object| !object.is_verified()) {
            None => Ok(()),
            Some(object) => {
                let model = object.header.model();
                let cause =
                    format!("the order that was found for the {model} history does not replay");
                Err(Error::new(Place::Whole, cause).into())
            }
        }
    }

    fn order(&mut self, frontier: Frontier, is_pressed: bool) -> Result<(), Stop> {
        let options = Options::default().memory(self.memory / 4);
        let (mut stop, store) = (None, &mut self.store);
        let until = std::mem::take(&mut self.sleepers_until);
        self.awaits_a_sleeper = false;
        self.listed.sort_unstable();
        for &number in &self.listed {
            let object = &mut self.objects[number];
            let mut order = || {
                if std::mem::take(&mut object.is_overtaken) {
                    object.rewind(store);
                }
                object.swept_until = frontier.assumed;
                let is_stuck = object.lanes.sweep(store, frontier.assumed) == Halt::Stuck;
                let ends_badly = frontier.certain == ENDED
                    && object.lanes.trail.back().is_some_and(|last| !last.may_end);
                let is_due = object.is_due_for_a_search(frontier, is_pressed);
                if (is_stuck || ends_badly)
                    && is_due
                    && object.recover(store, frontier, &options)? == Recovery::Ordered
                {
                    object.lanes.sweep(store, frontier.assumed);
                }
                let horizon = object.lanes.horizon();
                if !(is_stuck && (frontier.certain..frontier.assumed).contains(&horizon)) {
                    object.rounds_stuck = 0;
                    return Ok(());
                }
                self.awaits_a_sleeper = true;
                let sleepers = self.sleepers.iter().filter(|it| it.event.object as usize == number);
                object.refute_despite(store, sleepers, until, &options).map_or(Ok(()), Err)
            };
            match order() {
                Err(Stop::Unknown(reason)) => stop = stop.or(Some(Stop::Unknown(reason))),
                result => result?,
            }
        }
        stop.map_or(Ok(()), Err)
    }

    /// Settles as much of each trail as `count` says. See [`Object::settle`].
    fn settle(
        &mut self,
        certain: u64,
        count: impl Fn(&Object, &Store, u64) -> usize,
    ) -> Result<(), Error> {
        for &number in &self.listed {
            let object = &mut self.objects[number];
            let count = count(object, &self.store, self.hindsight);
            object.settle(&mut self.store, count, certain)?;
            object.is_listed = !(object.lanes.are_all_placed() && object.lanes.trail.is_empty());
        }
        self.listed.retain(|&number| self.objects[number].is_listed);
        Ok(())
    }

    /// Verifies all that is placed, and says for each thread whether it still matters. The number of
    /// one that does not may be given to a new thread, whose ticks go on from the old one's.
    ///
    /// # Errors
    ///
    /// If the verifier refuses an operation.
    pub fn threads_that_matter(&mut self) -> Result<Vec<bool>, Error> {
        self.settle(0, |object, _, _| object.lanes.trail.len())?;
        let mut marks = vec![false; MAX_THREADS];
        for object in &self.objects {
            object.summary.mark_threads(&mut marks);
            object.lanes.ids().for_each(|id| marks[self.store.row(id).thread] = true);
        }
        Ok(marks)
    }

    /// Whether an object is stuck, perhaps only for want of an operation that is taken to be asleep.
    pub fn awaits_a_sleeper(&self) -> bool {
        self.awaits_a_sleeper
    }

    /// The memory that the events take.
    pub fn bytes(&self) -> usize {
        self.store.bytes()
    }

    /// The counts so far.
    pub fn tally(&self) -> Tally {
        let mut tally = self.objects.first().map_or_else(Tally::default, |first| first.tally);
        tally.placements.searches =
            self.objects.iter().map(|it| it.tally.placements.searches).sum();
        tally
    }

    /// What is wrong with the hints of the first object whose hints have failed.
    pub fn annotation_fault(&self) -> Option<String> {
        self.objects.iter().find_map(|object| {
            Some(format!("{}: {}", object.header.model(), object.annotation_fault.as_ref()?))
        })
    }
}
