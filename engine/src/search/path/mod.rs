//! The choices that lead to one execution, and the depth-first walk over all of them.

mod choice;

use std::sync::atomic::Ordering::Relaxed;

use choice::{Backtrack, Kind};
pub(super) use choice::{Choice, Part};

use super::buffering::Plan;
use super::reduce::Gate;
use crate::host::lock;
use crate::in_place::push_with;
use crate::model::{EventId, MessageId};
use crate::token::Replay;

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
