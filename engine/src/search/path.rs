//! The choices that lead to one execution, and the depth-first walk over all of them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::execution::Picks;
use crate::model::Pick;
use crate::site::Source;

/// Whether a read may also wait for a message that is not written yet.
#[derive(Clone, Debug)]
enum Deferral {
    /// No write has been seen that it could wait for.
    Unneeded,
    Wanted,
    /// Being explored, here or elsewhere.
    Taken,
    /// Several workers have this choice in their prefix. The first to want it sets the flag.
    Shared(Arc<AtomicBool>),
}

#[derive(Clone, Debug)]
pub(super) struct Choice {
    /// The option in use. `options` itself stands for the deferral.
    taken: u32,
    options: u32,
    /// Options from here on belong to other workers.
    end: u32,
    /// What the options are, if this is an access. Retracing need not work them out again.
    picks: Picks,
    deferral: Deferral,
    /// Where the access is. A deterministic program is there again when it retraces.
    pub source: Option<Source>,
}

impl Choice {
    pub fn among(options: usize) -> Self {
        let options = options as u32;
        Self {
            taken: 0,
            options,
            end: options,
            picks: Picks::new(),
            deferral: Deferral::Unneeded,
            source: None,
        }
    }

    pub fn of_access(source: Source, picks: Picks, must_defer: bool) -> Self {
        let deferral = if must_defer { Deferral::Wanted } else { Deferral::Unneeded };
        let options = Self::among(picks.len());
        Self { picks, deferral, source: Some(source), ..options }
    }

    pub fn options(&self) -> u32 {
        self.options
    }

    pub fn taken(&self) -> usize {
        self.taken as usize
    }

    pub fn take(&mut self, option: u32) {
        self.taken = option;
    }

    /// `None` if the read is deferred.
    pub fn pick(&self) -> Option<Pick> {
        self.picks.get(self.taken()).copied()
    }

    fn next_option(&mut self) -> Option<u32> {
        if self.taken + 1 < self.end {
            return Some(self.taken + 1);
        }
        matches!(self.deferral, Deferral::Wanted).then(|| {
            self.deferral = Deferral::Taken;
            self.options
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Path {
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

    pub fn push(&mut self, choice: Choice) {
        self.choices.push(choice);
    }

    pub fn follow(&mut self) -> &Choice {
        self.position += 1;
        &self.choices[self.position - 1]
    }

    pub fn clear(&mut self) {
        self.choices.clear();
        self.position = 0;
    }

    /// The position and option of each choice that is not the first option.
    pub fn deviations(&self) -> Vec<(usize, u32)> {
        let made = self.choices[..self.position].iter().map(|choice| choice.taken).enumerate();
        made.filter(|&(_, taken)| taken != 0).collect()
    }

    /// Asks for the read at `position` to be deferred too. If other workers share that choice,
    /// the deferral becomes a task of its own.
    pub fn want_deferral(&mut self, position: usize) -> Option<Self> {
        let choice = &mut self.choices[position];
        match &choice.deferral {
            Deferral::Unneeded => choice.deferral = Deferral::Wanted,
            Deferral::Shared(claimed) if !claimed.load(Relaxed) && !claimed.swap(true, Relaxed) => {
                let deferral = choice.options;
                return Some(self.branch(position, deferral));
            }
            _ => {}
        }
        None
    }

    /// Moves to the next execution. Gives `false` when there is none.
    pub fn advance(&mut self) -> bool {
        self.position = 0;
        while let Some(last) = self.choices.last_mut() {
            if let Some(option) = last.next_option() {
                last.taken = option;
                return true;
            }
            self.choices.pop();
        }
        false
    }

    /// Gives away the untried options of the earliest choice that has any.
    pub fn split(&mut self) -> Vec<Self> {
        let has_options = |choice: &Choice| {
            choice.taken + 1 < choice.end || matches!(choice.deferral, Deferral::Wanted)
        };
        let Some(position) = self.choices.iter().position(has_options) else {
            return Vec::new();
        };
        for choice in &mut self.choices[..=position] {
            if matches!(choice.deferral, Deferral::Unneeded) {
                choice.deferral = Deferral::Shared(Arc::default());
            }
        }
        let choice = &mut self.choices[position];
        let mut options: Vec<_> = (choice.taken + 1..choice.end).collect();
        choice.end = 0;
        options.extend(choice.next_option());
        options.into_iter().map(|option| self.branch(position, option)).collect()
    }

    fn branch(&self, position: usize, option: u32) -> Self {
        let mut choices = self.choices[..=position].to_vec();
        choices[position].taken = option;
        Self { choices, position: 0 }
    }
}
