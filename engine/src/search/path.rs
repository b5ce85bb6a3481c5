//! The choices that lead to one execution, and the depth-first walk over all of them.

use std::sync::atomic::{AtomicBool, Ordering, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use smallvec::SmallVec;

use super::buffering::Plan;
use super::policy::Request;
use super::reduce::Gate;
use crate::execution::Picks;
use crate::host::lock;
use crate::in_place::push_with;
use crate::model::{EventId, Memory, MessageId, Pick};
use crate::site::Source;
use crate::token::Replay;

/// Whether an access is a backtrack point: it is also to be postponed, until its location has a
/// message that is not written yet.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Backtrack {
    /// No write has been seen that it could wait for.
    Unneeded,
    Wanted,
    /// Being explored, here or elsewhere.
    Taken,
}

/// What has been asked of a choice that several workers have in their prefix. The first to ask for
/// something makes a task of it.
#[derive(Debug)]
struct Claims {
    is_postponed: AtomicBool,
    plans: Mutex<Vec<Plan>>,
}

/// How a choice stands to a [gate](Gate).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Part {
    Outside,
    /// The first of a block.
    Gate,
    /// A later one.
    Block,
}

#[derive(Clone, Debug)]
pub(super) struct Choice {
    /// The option in use. `options` itself stands for postponing the access, and one more for the
    /// last of `plans`.
    taken: u32,
    options: u32,
    /// Options from here on belong to other workers.
    end: u32,
    /// What the options are, if this is an access. Retracing need not work them out again.
    picks: Picks,
    /// If some picks were refused: where each option stood among all of them, and how many there
    /// were. A replay token counts those, so that it needs none of the filters.
    numbers: SmallVec<[u16; 8]>,
    /// The worker's runs so far, when this choice was first made and when its option was taken.
    runs_at: [u64; 2],
    /// How many of its options this worker has finished.
    finished: u32,
    backtrack: Backtrack,
    kind: Kind,
    /// For an access: how many events and messages there were before it.
    sizes: (EventId, MessageId),
    /// What else to try before the access is postponed: to make these later accesses first.
    plans: Vec<Plan>,
    part: Part,
    gate: Option<Box<Gate>>,
    claims: Option<Arc<Claims>>,
}

/// A deterministic program meets the same kind again when it retraces.
#[derive(Clone, Copy, Debug)]
enum Kind {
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

    fn note(number: u32) -> Self {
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
    fn number_of(&self, option: u32) -> u32 {
        self.numbers.get(option as usize).map_or(option, |&number| number.into())
    }

    /// Takes the option that a token names. Gives whether there is one.
    fn replay(&mut self, number: u32) -> bool {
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
    fn to_come(&self) -> u32 {
        self.end.saturating_sub(self.taken.saturating_add(1))
            + (self.plans.len() - usize::from(self.plan().is_some())) as u32
            + u32::from(self.backtrack == Backtrack::Wanted)
    }

    fn next_option(&mut self) -> Option<u32> {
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

    fn share(&mut self) {
        let is_postponed = AtomicBool::new(self.backtrack != Backtrack::Unneeded);
        let plans = Mutex::new(self.plans.clone());
        self.claims.get_or_insert_with(|| Arc::new(Claims { is_postponed, plans }));
    }

    /// Leaves all but the option in use to another worker.
    fn give_up_rest(&mut self) {
        self.end = 0;
        self.plans = Vec::from_iter(self.plan().cloned());
        if self.backtrack == Backtrack::Wanted {
            self.backtrack = Backtrack::Taken;
        }
    }
}

/// What a checkpoint keeps of a choice.
#[derive(Clone, Debug)]
pub(super) struct Bookmark {
    pub taken: u32,
    pub is_backtrack_point: bool,
    pub plans: Vec<Plan>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Path {
    /// The choices that the first run is to make, the last first.
    bookmarks: Vec<Bookmark>,
    /// The token that makes the choices, if this is a replay.
    token: Option<Replay>,
    runs: u64,
    /// Whether any run that has led to it has taken a round back.
    has_rolled_back: bool,
    choices: Vec<Choice>,
    /// How many choices this execution has made.
    position: usize,
}

impl Path {
    pub fn position(&self) -> usize {
        self.position
    }

    pub fn len(&self) -> usize {
        self.choices.len()
    }

    pub fn is_retracing(&self) -> bool {
        self.position < self.choices.len()
    }

    /// Whether choices were laid down that the run, which is over, has not come to.
    pub fn has_unused_choices(&self) -> bool {
        self.is_retracing() || self.token.as_ref().is_some_and(|it| it.length() > self.position)
    }

    /// The token that makes the choices, if this is a replay.
    pub fn token(&self) -> Option<&Replay> {
        self.token.as_ref()
    }

    /// What the next choice is, if an earlier run has made it.
    #[inline]
    pub fn next_part(&self) -> Option<Part> {
        self.choices.get(self.position).map(|choice| choice.part)
    }

    /// Whether the choices that are left to retrace, if any, are all of one block.
    #[inline]
    pub fn is_in_last_block(&self) -> bool {
        self.choices.iter().skip(self.position + 1).all(|choice| choice.part == Part::Block)
    }

    /// `None` only if the program has left its path.
    pub fn gate(&self, position: usize) -> Option<&Gate> {
        self.choices.get(position)?.gate.as_deref()
    }

    pub fn gate_mut(&mut self, position: usize) -> Option<&mut Gate> {
        self.choices.get_mut(position)?.gate.as_deref_mut()
    }

    /// The position of the choice that made an event, and how many messages there were before it.
    pub fn choice_of(&self, event: EventId) -> Option<(usize, MessageId)> {
        let has_made = |it: &Choice| it.sizes.0 == event && it.pick().is_some();
        let position = self.choices[..self.position].iter().rposition(has_made)?;
        Some((position, self.choices[position].sizes.1))
    }

    /// The plan of the choice that has just been made.
    pub fn last_plan(&self) -> &Plan {
        self.choices[self.position - 1].plan().expect("a plan has been chosen")
    }

    /// Forgets the choices that the run has not come to. A replay cannot do without them.
    pub fn skip_rest(&mut self) -> bool {
        self.choices.truncate(self.position);
        self.token.is_none() && self.bookmarks.is_empty()
    }

    /// A path that goes on where another left off.
    pub fn resume(mut bookmarks: Vec<Bookmark>) -> Self {
        bookmarks.reverse();
        Self { bookmarks, ..Self::default() }
    }

    /// The path that a token names.
    pub fn replay(token: Replay) -> Self {
        Self { token: Some(token), ..Self::default() }
    }

    pub fn bookmarks(&self) -> impl Iterator<Item = Bookmark> {
        self.choices.iter().map(|choice| Bookmark {
            taken: choice.taken,
            is_backtrack_point: choice.backtrack == Backtrack::Wanted,
            plans: choice.plans.clone(),
        })
    }

    /// Makes the same choices again.
    pub fn rewind(&mut self) {
        self.position = 0;
    }

    /// Roughly how many runs are left, and how many there are in all (Knuth 1975): each option that
    /// is still to come is taken to be as large as the mean of those before it.
    pub fn estimate(&self) -> (f64, f64) {
        let (mut left, mut size) = (1.0, 1.0);
        for choice in self.choices.iter().rev() {
            size += (choice.runs_at[1] - choice.runs_at[0]) as f64;
            let more = size / f64::from(choice.finished + 1) * f64::from(choice.to_come());
            (left, size) = (left + more, size + more);
        }
        (left, size)
    }

    /// Adds a choice that no run has made yet. Gives `false` if a token names an option that it lacks.
    #[inline(always)]
    pub fn push(&mut self, choice: Choice) -> bool {
        push_with(&mut self.choices, || Choice { runs_at: [self.runs; 2], ..choice });
        self.token.is_none() && self.bookmarks.is_empty() || self.dictate_last()
    }

    /// Makes the last choice as the token or the checkpoint says.
    #[cold]
    fn dictate_last(&mut self) -> bool {
        let choice = self.choices.last_mut().expect("one has just been added");
        let fits = self.token.as_ref().is_none_or(|it| choice.replay(it.option_at(self.position)));
        if let Some(plan) = self.token.as_ref().and_then(|token| token.plan_at(self.position)) {
            (choice.taken, choice.plans) = (choice.options + 1, vec![plan.clone()]);
        }
        if let Some(Bookmark { taken, is_backtrack_point, plans }) = self.bookmarks.pop() {
            choice.taken = taken.min(choice.options + u32::from(!plans.is_empty()));
            choice.plans = plans;
            choice.backtrack = match is_backtrack_point {
                _ if choice.taken == choice.options => Backtrack::Taken,
                true => Backtrack::Wanted,
                false => choice.backtrack,
            };
        }
        fits
    }

    /// Adds a note for the runs that retrace this one.
    pub fn remember(&mut self, number: u32) {
        self.choices.push(Choice { runs_at: [self.runs; 2], ..Choice::note(number) });
        self.position += 1;
    }

    /// The note that was left here, if any. Gives `None` if the path has a choice here instead.
    pub fn recall(&mut self) -> Option<Option<u32>> {
        if self.is_retracing() {
            let choice = self.follow();
            return matches!(choice.kind, Kind::Note).then_some(Some(choice.taken));
        }
        let told = self.token.as_ref().map(|token| token.option_at(self.position));
        let told = told.or_else(|| Some(self.bookmarks.pop()?.taken));
        told.inspect(|&number| self.remember(number));
        Some(told)
    }

    #[inline]
    pub fn follow(&mut self) -> &Choice {
        self.position += 1;
        &self.choices[self.position - 1]
    }

    pub fn clear(&mut self) {
        self.choices.clear();
        self.position = 0;
    }

    /// The position and option of each choice that has neither its first option nor a plan.
    pub fn deviations(&self) -> Vec<(usize, u32)> {
        let made = self.choices[..self.position].iter().enumerate();
        let made = made.filter(|(_, choice)| choice.plan().is_none());
        made.map(|(at, it)| (at, it.number_of(it.taken))).filter(|&(_, taken)| taken != 0).collect()
    }

    /// The plans in use, with their positions.
    pub fn plans(&self) -> Vec<(usize, Plan)> {
        let made = self.choices[..self.position].iter().enumerate();
        made.filter_map(|(position, choice)| Some((position, choice.plan()?.clone()))).collect()
    }

    /// Asks for the access at `position` to be postponed too. If other workers share that choice,
    /// that becomes a task of its own.
    pub fn add_backtrack_point(&mut self, position: usize) -> Option<Self> {
        let choice = &mut self.choices[position];
        match (choice.backtrack, &choice.claims) {
            (Backtrack::Unneeded, None) => choice.backtrack = Backtrack::Wanted,
            (Backtrack::Unneeded, Some(claims)) => {
                choice.backtrack = Backtrack::Taken;
                if !claims.is_postponed.swap(true, Relaxed) {
                    return Some(self.branch(position, None));
                }
            }
            _ => {}
        }
        None
    }

    /// The same for a plan.
    pub fn add_plan(&mut self, position: usize, plan: Plan) -> Option<Self> {
        let choice = &mut self.choices[position];
        let add =
            |plans: &mut Vec<Plan>| (!plans.contains(&plan)).then(|| plans.push(plan.clone()));
        match &choice.claims {
            None => add(&mut choice.plans).and(None),
            Some(claims) => {
                add(&mut lock(&claims.plans))?;
                Some(self.branch(position, Some(plan)))
            }
        }
    }

    /// Moves to the next execution. Gives `false` when there is none.
    pub fn advance(&mut self) -> bool {
        self.position = 0;
        self.runs += 1;
        while let Some(last) = self.choices.last_mut() {
            if let Some(option) = last.next_option() {
                (last.taken, last.runs_at[1]) = (option, self.runs);
                last.finished += 1;
                return true;
            }
            self.choices.pop();
        }
        false
    }

    /// The same within this run, if a choice from `position` on has another option. The run goes on
    /// from there.
    pub fn advance_from(&mut self, position: usize) -> bool {
        let has_more = self.choices[position..].iter().any(|choice| choice.to_come() > 0);
        let is_free = self.token.is_none() && !self.is_retracing();
        if has_more && is_free {
            self.advance();
            (self.position, self.has_rolled_back) = (position, true);
        }
        has_more && is_free
    }

    pub fn has_rolled_back(&self) -> bool {
        self.has_rolled_back
    }

    /// Gives away the untried options of the earliest choice that has any. A block goes whole, since
    /// its thread can sleep only once one worker has seen all of it.
    pub fn split(&mut self) -> Option<Self> {
        let position = self.choices.iter().position(|choice| choice.to_come() > 0)?;
        let mut end = position + 1;
        if self.choices[position].part != Part::Outside {
            end += self.choices[end..].iter().position(|it| it.part != Part::Block)?;
            let gate = self.choices[..end].iter_mut().rfind(|it| it.part == Part::Gate)?;
            if gate.backtrack == Backtrack::Unneeded && gate.claims.is_none() {
                gate.backtrack = Backtrack::Wanted;
            }
        }
        self.choices[..end].iter_mut().for_each(Choice::share);
        let mut rest = self.prefix(end);
        self.choices[..end].iter_mut().for_each(Choice::give_up_rest);
        rest.advance().then_some(rest)
    }

    /// A task that follows a plan at `position`, or else postpones the access there.
    fn branch(&self, position: usize, plan: Option<Plan>) -> Self {
        let mut task = self.prefix(position + 1);
        task.choices.iter_mut().for_each(Choice::give_up_rest);
        let choice = &mut task.choices[position];
        choice.taken = choice.options + u32::from(plan.is_some());
        choice.plans = Vec::from_iter(plan);
        task
    }

    fn prefix(&self, length: usize) -> Self {
        let mut choices = self.choices[..length].to_vec();
        choices.iter_mut().for_each(|choice| (choice.runs_at, choice.finished) = ([0; 2], 0));
        Self { choices, has_rolled_back: self.has_rolled_back, ..Self::default() }
    }
}
