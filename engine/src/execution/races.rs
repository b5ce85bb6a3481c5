//! Finds data races: non-atomic writes that happens-before does not order with other accesses.

use smallvec::SmallVec;

use crate::fault::{Fault, FaultKind};
use crate::model::{Clock, Moment};
use crate::site::{Source, place};

/// One access to a location.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    pub at: Moment,
    pub source: Source,
    pub verb: Verb,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Create,
    Read,
    Write,
    Atomic,
    Drop,
    Free,
    Retire,
}

impl Touch {
    pub fn describe(&self) -> String {
        let noun = match self.verb {
            Verb::Create => "the initialisation",
            Verb::Read => "the read",
            Verb::Write => "the write",
            Verb::Atomic => "the atomic access",
            // A destructor does not know its caller.
            Verb::Drop => return "the drop".to_owned(),
            Verb::Free => "the free",
            Verb::Retire => "the retirement",
        };
        format!("{noun} at {}", place(self.source))
    }

    pub fn races_with(&self, earlier: &Self) -> Fault {
        let reason = format!("{} is not ordered with {}", self.describe(), earlier.describe());
        Fault::new(FaultKind::DataRace, reason)
    }
}

/// What has been done to one cell or atomic.
#[derive(Debug)]
pub(crate) struct Footprint {
    /// Where it was when it was last touched.
    pub address: usize,
    pub created: Moment,
    /// The last non-atomic write.
    written: Touch,
    /// Each thread's latest access since then, and its latest without a pin.
    since: SmallVec<[(Touch, Option<Touch>); 2]>,
}

impl Footprint {
    pub fn new(created: Touch) -> Self {
        Self { address: 0, created: created.at, written: created, since: SmallVec::new() }
    }

    pub fn is_dropped(&self) -> bool {
        self.written.verb == Verb::Drop
    }

    pub fn touch(&mut self, touch: Touch, view: &Clock, pinned: bool) -> Result<(), Fault> {
        if self.is_dropped() {
            let reason = format!("{} reaches a value that has been dropped", touch.describe());
            return Err(Fault::new(FaultKind::UseAfterFree, reason));
        }
        if matches!(touch.verb, Verb::Write | Verb::Drop) {
            self.check_exclusive(touch, view)?;
            self.written = touch;
            self.since.clear();
            return Ok(());
        }
        if !view.covers(self.written.at) {
            return Err(touch.races_with(&self.written));
        }
        let unpinned = (!pinned).then_some(touch);
        match self.since.iter_mut().find(|(last, _)| last.at.thread == touch.at.thread) {
            Some(entry) => *entry = (touch, unpinned.or(entry.1)),
            None => self.since.push((touch, unpinned)),
        }
        Ok(())
    }

    /// Every access so far must happen before `touch`.
    pub fn check_exclusive(&self, touch: Touch, view: &Clock) -> Result<(), Fault> {
        let mut earlier = self.since.iter().map(|(last, _)| last).chain([&self.written]);
        earlier
            .find(|other| !view.covers(other.at))
            .map_or(Ok(()), |other| Err(touch.races_with(other)))
    }

    /// An access that neither happens before `view` nor was protected by a pin.
    pub fn unprotected(&self, view: &Clock) -> Option<Touch> {
        self.since.iter().filter_map(|(_, unpinned)| *unpinned).find(|touch| !view.covers(touch.at))
    }
}
