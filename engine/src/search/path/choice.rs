//! One choice: its options, and which of them are still to be tried.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use smallvec::SmallVec;

use crate::execution::Picks;
use crate::model::{EventId, Memory, MessageId, Pick};
use crate::search::buffering::Plan;
use crate::search::policy::Request;
use crate::search::reduce::Gate;
use crate::site::Source;

/// Whether an access is a backtrack point: it is also to be postponed, until its location has a
/// message that is not written yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Backtrack {
    /// No write has been seen that it could wait for.
    Unneeded,
    Wanted,
    /// Being explored, here or elsewhere.
    Taken,
}

/// What has been asked of a choice that several workers have in their prefix. The first to ask for
/// something makes a task of it.
#[derive(Debug)]
pub(super) struct Claims {
    pub(super) is_postponed: AtomicBool,
    pub(super) plans: Mutex<Vec<Plan>>,
}

/// How a choice stands to a [gate](Gate).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::search) enum Part {
    Outside,
    /// The first of a block.
    Gate,
    /// A later one.
    Block,
}

#[derive(Clone, Debug)]
pub(in crate::search) struct Choice {
    /// The option in use. `options` itself stands for postponing the access, and one more for the
    /// last of `plans`.
    pub(super) taken: u32,
    pub(super) options: u32,
    /// Options from here on belong to other workers.
    pub(super) end: u32,
    /// What the options are, if this is an access. Retracing need not work them out again.
    pub(super) picks: Picks,
    /// If some picks were refused: where each option stood among all of them, and how many there
    /// were. A replay token counts those, so that it needs none of the filters.
    pub(super) numbers: SmallVec<[u16; 8]>,
    /// The worker's runs so far, when this choice was first made and when its option was taken.
    pub(super) runs_at: [u64; 2],
    /// How many of its options this worker has finished.
    pub(super) finished: u32,
    pub(super) backtrack: Backtrack,
    pub(super) kind: Kind,
    /// For an access: how many events and messages there were before it.
    pub(super) sizes: (EventId, MessageId),
    /// What else to try before the access is postponed: to make these later accesses first.
    pub(super) plans: Vec<Plan>,
    pub(super) part: Part,
    pub(super) gate: Option<Box<Gate>>,
    pub(super) claims: Option<Arc<Claims>>,
}

/// A deterministic program meets the same kind again when it retraces.
#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Plain,
    Access(Source, Ordering),
    /// No choice at all: `taken` is a number that later runs must be told.
    Note,
}

impl Choice {
    #[inline(always)]
    pub fn among(options: usize) -> Self {
        let options = options as u32;
        Self {
            taken: 0,
            options,
            end: options,
            picks: Picks::new(),
            numbers: SmallVec::new(),
            runs_at: [0; 2],
            finished: 0,
            backtrack: Backtrack::Unneeded,
            kind: Kind::Plain,
            sizes: (0, 0),
            plans: Vec::new(),
            part: Part::Outside,
            gate: None,
            claims: None,
        }
    }

    #[inline(always)]
    pub fn of_access(request: &Request, picks: Picks) -> Self {
        let options = Self::among(picks.len());
        Self { picks, kind: Kind::Access(request.source, request.access.ordering()), ..options }
    }

    pub(super) fn note(number: u32) -> Self {
        Self { taken: number, kind: Kind::Note, backtrack: Backtrack::Taken, ..Self::among(0) }
    }

    /// Says that its access is the next in `memory`.
    #[inline(always)]
    pub fn before(mut self, memory: &Memory) -> Self {
        self.sizes = (memory.events.len(), memory.next_message());
        self
    }

    pub fn starting_at(self, option: usize) -> Self {
        Self { taken: option as u32, ..self }
    }

    #[inline]
    pub fn is_at(&self, request: &Request) -> bool {
        matches!(self.kind, Kind::Access(source, order) if std::ptr::eq(source, request.source) && order == request.access.ordering())
    }

    /// Refuses the picks that `allows` does not accept.
    pub fn retain(&mut self, mut allows: impl FnMut(Pick) -> bool) {
        for index in (0..self.picks.len()).rev() {
            if !allows(self.picks[index]) {
                self.number_options();
                self.picks.remove(index);
                self.numbers.remove(index);
                (self.options, self.end) = (self.options - 1, self.end - 1);
            }
        }
    }

    /// Has the options tried from the last to the first.
    pub fn reverse(&mut self) {
        if self.options > 1 {
            self.number_options();
            self.picks.reverse();
            self.numbers[..self.options as usize].reverse();
        }
    }

    fn number_options(&mut self) {
        if self.numbers.is_empty() {
            self.numbers = (0..=self.options as u16).collect();
        }
    }

    /// Whether an option takes `message` and does not fail spuriously.
    pub fn offers(&self, message: MessageId) -> bool {
        self.picks.iter().any(|pick| pick.message == message && !pick.fails_spuriously)
    }

    /// Makes postponing an option. If there is no other, it is taken already.
    pub fn postpone_too(&mut self) {
        self.backtrack = if self.options == 0 { Backtrack::Taken } else { Backtrack::Wanted };
    }

    pub fn set_gate(&mut self, gate: Gate) {
        (self.part, self.gate) = (Part::Gate, Some(Box::new(gate)));
    }

    pub fn join_block(&mut self) {
        self.part = Part::Block;
    }

    pub fn options(&self) -> usize {
        self.options as usize
    }

    pub fn taken(&self) -> usize {
        self.taken as usize
    }

    /// An option, as a replay token names it.
    pub(super) fn number_of(&self, option: u32) -> u32 {
        self.numbers.get(option as usize).map_or(option, |&number| number.into())
    }

    /// Takes the option that a token names. Gives whether there is one.
    pub(super) fn replay(&mut self, number: u32) -> bool {
        let options = self.options + u32::from(matches!(self.kind, Kind::Access(..)));
        let option = (0..options).find(|&option| self.number_of(option) == number);
        self.taken = option.unwrap_or(0);
        option.is_some()
    }

    /// The plan in use, if any.
    pub fn plan(&self) -> Option<&Plan> {
        self.plans.last().filter(|_| self.taken > self.options)
    }

    /// `None` if the access is postponed, or follows a plan.
    pub fn pick(&self) -> Option<Pick> {
        self.picks.get(self.taken()).copied()
    }

    /// How many options are still to be tried.
    pub(super) fn to_come(&self) -> u32 {
        self.end.saturating_sub(self.taken.saturating_add(1))
            + (self.plans.len() - usize::from(self.plan().is_some())) as u32
            + u32::from(self.backtrack == Backtrack::Wanted)
    }

    pub(super) fn next_option(&mut self) -> Option<u32> {
        if self.taken.saturating_add(1) < self.end {
            return Some(self.taken + 1);
        }
        if self.plan().is_some() {
            self.plans.pop();
        }
        if !self.plans.is_empty() {
            return Some(self.options + 1);
        }
        (self.backtrack == Backtrack::Wanted).then(|| {
            self.backtrack = Backtrack::Taken;
            self.options
        })
    }

    pub(super) fn share(&mut self) {
        let is_postponed = AtomicBool::new(self.backtrack != Backtrack::Unneeded);
        let plans = Mutex::new(self.plans.clone());
        self.claims.get_or_insert_with(|| Arc::new(Claims { is_postponed, plans }));
    }

    /// Leaves all but the option in use to another worker.
    pub(super) fn give_up_rest(&mut self) {
        self.end = 0;
        self.plans = Vec::from_iter(self.plan().cloned());
        if self.backtrack == Backtrack::Wanted {
            self.backtrack = Backtrack::Taken;
        }
    }
}
