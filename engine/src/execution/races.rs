//! Finds data races: non-atomic writes that happens-before does not order with other accesses.

use smallvec::SmallVec;

use crate::fault::{Clash, Fault, FaultKind};
use crate::model::{Clock, Moment};
use crate::site::{Source, place};

/// One access to a location.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MemoryAccess {
    pub at: Moment,
    pub source: Source,
    pub verb: Verb,
}

/// What an access does, as far as races go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    /// It initialises.
    Create,
    /// It reads, and is not atomic.
    Read,
    /// It writes, and is not atomic.
    Write,
    /// It is atomic.
    Atomic,
    /// It drops the cell or the atomic.
    Drop,
    /// It frees the node around it.
    Free,
    /// It retires the node around it.
    Retire,
}

impl Verb {
    fn noun(self) -> &'static str {
        match self {
            Self::Create => "initialisation",
            Self::Read => "read",
            Self::Write => "write",
            Self::Atomic => "atomic access",
            Self::Drop => "drop",
            Self::Free => "free",
            Self::Retire => "retirement",
        }
    }
}

impl MemoryAccess {
    pub fn describe(&self) -> String {
        match self.verb {
            // A destructor does not know its caller.
            Verb::Drop => "the drop".to_owned(),
            verb => format!("the {} at {}", verb.noun(), place(self.source)),
        }
    }

    /// A fault whose report shows this access and the earlier one.
    pub fn clashes_with(&self, earlier: &Self, kind: FaultKind, reason: String) -> Fault {
        let accesses = [earlier, self].map(|access| (access.at, access.source, access.verb.noun()));
        Fault { kind, reason, clash: Some(Box::new(Clash { accesses, shadow: None })) }
    }

    #[cold]
    fn follows_drop(&self, drop: &Self) -> Fault {
        let reason = format!("{} reaches a value that has been dropped", self.describe());
        self.clashes_with(drop, FaultKind::UseAfterFree, reason)
    }

    #[cold]
    pub fn races_with(&self, earlier: &Self) -> Fault {
        let reason = format!("{} is not ordered with {}", self.describe(), earlier.describe());
        self.clashes_with(earlier, FaultKind::DataRace, reason)
    }
}

/// What a report says for an access to a primitive's word, given the values that it read and wrote.
/// `{}` stands for the primitive's name.
pub type Wording = fn(Option<u64>, Option<u64>) -> &'static str;

/// The shadow state of one cell or atomic: what has been done to it.
#[derive(Debug)]
pub(crate) struct Shadow {
    /// Where it was when it was last accessed.
    pub address: usize,
    pub created: Moment,
    /// Where it was made.
    pub origin: Source,
    pub wording: Option<Wording>,
    /// The last non-atomic write.
    written: MemoryAccess,
    /// Each thread's accesses since then.
    since: SmallVec<[Latest; 2]>,
}

/// A thread's latest access, and its latest without a pin.
type Latest = (MemoryAccess, Option<MemoryAccess>);

/// The part of a shadow that one thread changes, unless it writes what others have used.
#[derive(Debug)]
pub(super) struct OwnAccesses(MemoryAccess, Option<Latest>);

impl Shadow {
    pub fn new(created: MemoryAccess) -> Self {
        Self {
            address: 0,
            created: created.at,
            origin: created.source,
            wording: None,
            written: created,
            since: SmallVec::new(),
        }
    }

    pub(super) fn own_accesses(&self, thread: usize) -> OwnAccesses {
        OwnAccesses(self.written, self.since.iter().find(|it| it.0.at.thread == thread).copied())
    }

    pub(super) fn restore(&mut self, thread: usize, OwnAccesses(written, latest): OwnAccesses) {
        self.written = written;
        match (self.since.iter().position(|it| it.0.at.thread == thread), latest) {
            (Some(index), Some(latest)) => self.since[index] = latest,
            (Some(index), None) => _ = self.since.remove(index),
            (None, latest) => self.since.extend(latest),
        }
    }

    pub fn last_write(&self) -> Moment {
        self.written.at
    }

    /// If the thread has used it after that step: whether it was pinned at each of those uses.
    pub fn use_after(&self, step: Moment) -> Option<bool> {
        let (last, unpinned) = self.since.iter().find(|it| it.0.at.thread == step.thread)?;
        (last.at.time > step.time).then(|| unpinned.is_none_or(|it| it.at.time <= step.time))
    }

    pub fn is_dropped(&self) -> bool {
        self.written.verb == Verb::Drop
    }

    pub fn is_dropped_by(&self, thread: usize) -> bool {
        self.is_dropped() && self.written.at.thread == thread
    }

    #[inline(always)]
    pub fn record(
        &mut self,
        access: impl Fn() -> MemoryAccess,
        view: &Clock,
        pinned: bool,
    ) -> Result<(), Fault> {
        let MemoryAccess { at, verb, .. } = access();
        if self.is_dropped() {
            return Err(access().follows_drop(&self.written));
        }
        if matches!(verb, Verb::Write | Verb::Drop) {
            self.check_exclusive(access(), view)?;
            self.written = access();
            self.since.clear();
            return Ok(());
        }
        if !view.covers(self.written.at) {
            return Err(access().races_with(&self.written));
        }
        match self.since.iter_mut().find(|(last, _)| last.at.thread == at.thread) {
            Some(entry) if pinned => entry.0 = access(),
            Some(entry) => *entry = (access(), Some(access())),
            None => self.since.push((access(), (!pinned).then(&access))),
        }
        Ok(())
    }

    /// Every access so far must happen before `access`.
    pub fn check_exclusive(&self, access: MemoryAccess, view: &Clock) -> Result<(), Fault> {
        let mut earlier = self.since.iter().map(|(last, _)| last).chain([&self.written]);
        earlier
            .find(|other| !view.covers(other.at))
            .map_or(Ok(()), |other| Err(access.races_with(other)))
    }

    /// An access that neither happens before `view` nor was protected by a pin.
    pub fn unprotected(&self, view: &Clock) -> Option<MemoryAccess> {
        self.since
            .iter()
            .filter_map(|(_, unpinned)| *unpinned)
            .find(|access| !view.covers(access.at))
    }
}
