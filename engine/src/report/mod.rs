//! How a failed execution is shown.

mod names;
mod source_text;
mod step;
mod trace;

use std::fmt;

use crate::execution::Execution;

/// An execution's steps, in an order as near to a sequential interleaving as they allow.
#[derive(Clone, Debug, Default)]
pub struct Interleaving {
    steps: Vec<step::Step>,
    has_stale: bool,
}

impl Interleaving {
    pub(crate) fn of(execution: &Execution) -> Self {
        Self { steps: trace::steps(execution), has_stale: execution.memory.has_stale }
    }

    /// Whether an access passed over its location's newest message, as it does whenever the
    /// execution is not sequentially consistent.
    pub fn has_stale_access(&self) -> bool {
        self.has_stale
    }

    /// Writes the steps, if there are any, after an empty line. `heading` names a thread and a label.
    pub fn write(
        &self,
        f: &mut impl fmt::Write,
        heading: impl Fn(usize, Option<u32>) -> String,
    ) -> fmt::Result {
        const MOST_STEPS: usize = 200;
        if self.steps.is_empty() {
            return Ok(());
        }
        let (first, later) = self.steps.split_at(self.steps.len().min(MOST_STEPS));
        let shown: Vec<_> = first.iter().chain(later.iter().filter(|step| step.clashes)).collect();
        let width = shown.iter().map(|step| step.place.len()).max().unwrap_or(0);
        write!(f, "\n\ninterleaving:")?;
        let mut last = None;
        for step in &shown {
            if last.replace((step.at.thread, step.label)) != last {
                write!(f, "\n  {}", heading(step.at.thread, step.label))?;
            }
            let mark = if step.clashes { '>' } else { ' ' };
            let number = step.number.map(|number| number.to_string()).unwrap_or_default();
            write!(f, "\n{mark} {number:>4}  {:width$}  {}", step.place, step.action)?;
            let stale = if step.stale { ", STALE" } else { "" };
            match step.read_from {
                Some(Some(writer)) => write!(f, "  (from {writer}{stale})")?,
                Some(None) => write!(f, "  (initial{stale})")?,
                None => {}
            }
            if step.is_early {
                write!(f, "  (EARLY: passes a load before it in the program)")?;
            }
            if let Some((length, rounds)) = step.repeats {
                write!(f, "\n        ... {rounds} more rounds of the last {length}")?;
            }
        }
        match self.steps.len() - shown.len() {
            0 => Ok(()),
            hidden => write!(f, "\n        ... and {hidden} more lines"),
        }
    }
}
