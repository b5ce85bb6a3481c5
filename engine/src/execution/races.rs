//! Finds data races: non-atomic writes that happens-before does not order with other accesses.

use std::ops::{Deref, DerefMut};

use crate::fault::{Clash, Fault, FaultKind};
use crate::in_place::push_with;
use crate::model::{Clock, Moment, Time};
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
    /// Whether every earlier access must happen before it.
    #[inline]
    pub(super) fn is_exclusive(self) -> bool {
        matches!(self, Self::Write | Self::Drop | Self::Free)
    }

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
    /// Each thread's latest access since then, and its latest without a pin.
    used: Clock,
    used_unpinned: Clock,
}

/// The part of a shadow that one thread changes, unless it writes what others have used.
#[derive(Debug)]
pub(super) struct OwnAccesses(MemoryAccess, Time, Time);

impl Shadow {
    pub(super) fn own_accesses(&self, thread: usize) -> OwnAccesses {
        OwnAccesses(self.written, self.used[thread], self.used_unpinned[thread])
    }

    pub(super) fn restore(&mut self, thread: usize, before: OwnAccesses) {
        OwnAccesses(self.written, self.used[thread], self.used_unpinned[thread]) = before;
    }

    pub fn last_write(&self) -> Moment {
        self.written.at
    }

    /// If the thread has used it after that step: whether it was pinned at each of those uses.
    #[inline]
    pub fn use_after(&self, step: Moment) -> Option<bool> {
        (self.used[step.thread] > step.time).then(|| self.used_unpinned[step.thread] <= step.time)
    }

    pub fn is_dropped(&self) -> bool {
        self.written.verb == Verb::Drop
    }

    pub fn is_dropped_by(&self, thread: usize) -> bool {
        self.is_dropped() && self.written.at.thread == thread
    }

    /// Whether every access so far happens before `view`.
    #[inline]
    pub fn is_covered_by(&self, view: &Clock) -> bool {
        view.covers_all(&self.used) && view.covers(self.written.at)
    }
}

/// The shadow of each cell and atomic, by number.
#[derive(Debug, Default)]
pub(crate) struct Shadows {
    all: Vec<Shadow>,
    /// Each read and each atomic access, with its shadow. Only a fault needs more than their times.
    uses: Vec<(usize, MemoryAccess)>,
}

impl Deref for Shadows {
    type Target = [Shadow];

    #[inline]
    fn deref(&self) -> &[Shadow] {
        &self.all
    }
}

impl DerefMut for Shadows {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Shadow] {
        &mut self.all
    }
}

impl Shadows {
    pub fn clear(&mut self) {
        self.all.clear();
        self.uses.clear();
    }

    /// Adds the shadow of something that was made then and there, and gives its number.
    #[inline]
    pub fn add(&mut self, at: Moment, source: Source) -> usize {
        push_with(&mut self.all, || Shadow {
            address: 0,
            created: at,
            origin: source,
            wording: None,
            written: MemoryAccess { at, source, verb: Verb::Create },
            used: Clock::default(),
            used_unpinned: Clock::default(),
        });
        self.all.len() - 1
    }

    /// Notes an access by a thread with this view, unless it is at fault. Gives whether it did.
    #[inline(always)]
    pub fn record(
        &mut self,
        index: usize,
        access: MemoryAccess,
        view: &Clock,
        is_pinned: bool,
    ) -> bool {
        let (shadow, Moment { thread, time }) = (&mut self.all[index], access.at);
        if shadow.is_dropped() || !view.covers(shadow.written.at) {
            return false;
        }
        if access.verb.is_exclusive() {
            if !view.covers_all(&shadow.used) {
                return false;
            }
            shadow.written = access;
            (shadow.used, shadow.used_unpinned) = Default::default();
        } else {
            shadow.used[thread] = time;
            if !is_pinned {
                shadow.used_unpinned[thread] = time;
            }
            self.uses.push((index, access));
        }
        true
    }

    /// What is wrong with an access that may not follow those so far.
    #[cold]
    pub fn fault(&self, index: usize, access: MemoryAccess, view: &Clock) -> Fault {
        let shadow = &self.all[index];
        if shadow.is_dropped() && access.verb != Verb::Free {
            return access.follows_drop(&shadow.written);
        }
        let rival = shadow.used.beyond(view).filter(|_| access.verb.is_exclusive());
        access.races_with(&rival.map_or(shadow.written, |at| self.use_at(index, at)))
    }

    /// An access that neither happens before `view` nor was protected by a pin.
    #[inline]
    pub fn unprotected(&self, index: usize, view: &Clock) -> Option<MemoryAccess> {
        self.all[index].used_unpinned.beyond(view).map(|at| self.use_at(index, at))
    }

    #[cold]
    fn use_at(&self, index: usize, at: Moment) -> MemoryAccess {
        self.uses.iter().rfind(|it| (it.0, it.1.at) == (index, at)).expect("every use is kept").1
    }
}
