//! The choices that lead to one execution, and the depth-first walk over all of them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use smallvec::SmallVec;

use crate::execution::Picks;
use crate::model::{MessageId, Pick};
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
    /// If some picks were refused: where each option stood among all of them, and how many there
    /// were. A replay token counts those, so that it needs none of the filters.
    numbers: SmallVec<[u16; 8]>,
    /// The worker's runs so far, when this choice was first made and when its option was taken.
    runs_at: [u64; 2],
    /// How many of its options this worker has finished.
    finished: u32,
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
            numbers: SmallVec::new(),
            runs_at: [0; 2],
            finished: 0,
            deferral: Deferral::Unneeded,
            source: None,
        }
    }

    pub fn of_access(source: Source, picks: Picks) -> Self {
        let options = Self::among(picks.len());
        Self { picks, source: Some(source), ..options }
    }

    /// Refuses the picks that `allows` does not accept.
    pub fn retain(&mut self, mut allows: impl FnMut(Pick) -> bool) {
        for index in (0..self.picks.len()).rev() {
            if !allows(self.picks[index]) {
                if self.numbers.is_empty() {
                    self.numbers = (0..=self.options as u16).collect();
                }
                self.picks.remove(index);
                self.numbers.remove(index);
                (self.options, self.end) = (self.options - 1, self.end - 1);
            }
        }
    }

    /// Whether an option takes `message` and does not fail spuriously.
    pub fn offers(&self, message: MessageId) -> bool {
        self.picks.iter().any(|pick| pick.message == message && !pick.fails_spuriously)
    }

    /// Makes the deferral an option. If there is no other, it is taken already.
    pub fn defer_too(&mut self) {
        self.deferral = if self.options == 0 { Deferral::Taken } else { Deferral::Wanted };
    }

    pub fn options(&self) -> usize {
        self.options as usize
    }

    pub fn taken(&self) -> usize {
        self.taken as usize
    }

    pub fn take(&mut self, option: usize) {
        self.taken = option as u32;
    }

    /// The option in use, as a replay token names it.
    fn number(&self) -> u32 {
        self.numbers.get(self.taken()).map_or(self.taken, |&number| number.into())
    }

    /// Takes the option that a token names. Gives whether there is one.
    pub fn replay(&mut self, number: u32, may_defer: bool) -> bool {
        let exists = number < self.options + u32::from(may_defer && self.source.is_some());
        self.taken = if exists { number } else { 0 };
        exists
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

/// What a checkpoint keeps of a choice.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bookmark {
    pub taken: u32,
    pub wants_deferral: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Path {
    /// The choices that the first run is to make, the last first.
    bookmarks: Vec<Bookmark>,
    runs: u64,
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

    /// A path that goes on where another left off.
    pub fn resume(mut bookmarks: Vec<Bookmark>) -> Self {
        bookmarks.reverse();
        Self { bookmarks, ..Self::default() }
    }

    pub fn bookmarks(&self) -> impl Iterator<Item = Bookmark> {
        self.choices.iter().map(|choice| Bookmark {
            taken: choice.taken,
            wants_deferral: matches!(choice.deferral, Deferral::Wanted),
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
            let to_come = choice.end.saturating_sub(choice.taken + 1)
                + u32::from(matches!(choice.deferral, Deferral::Wanted));
            size += (choice.runs_at[1] - choice.runs_at[0]) as f64;
            let more = size / f64::from(choice.finished + 1) * f64::from(to_come);
            (left, size) = (left + more, size + more);
        }
        (left, size)
    }

    pub fn push(&mut self, mut choice: Choice) {
        choice.runs_at = [self.runs; 2];
        if let Some(Bookmark { taken, wants_deferral }) = self.bookmarks.pop() {
            choice.taken = taken.min(choice.options);
            choice.deferral = match wants_deferral {
                _ if choice.taken == choice.options => Deferral::Taken,
                true => Deferral::Wanted,
                false => choice.deferral,
            };
        }
        self.choices.push(choice);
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

    /// The position and option of each choice that is not the first option.
    pub fn deviations(&self) -> Vec<(usize, u32)> {
        let made = self.choices[..self.position].iter().map(Choice::number).enumerate();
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
        choices.iter_mut().for_each(|choice| (choice.runs_at, choice.finished) = ([0; 2], 0));
        Self { choices, ..Self::default() }
    }
}
