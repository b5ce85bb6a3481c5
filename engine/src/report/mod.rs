//! How a failed execution is shown.

mod step;
mod trace;

use std::fmt;

use crate::execution::Execution;

/// An execution's steps, in an order as near to a sequential interleaving as they allow.
#[derive(Clone, Debug, Default)]
pub struct Interleaving {
    steps: Vec<step::Step>,
}

impl Interleaving {
    pub(crate) fn of(execution: &Execution) -> Self {
        Self { steps: trace::steps(execution) }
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
        let shown = &self.steps[..self.steps.len().min(MOST_STEPS)];
        let width = shown.iter().map(|step| step.place.len()).max().unwrap_or(0);
        write!(f, "\n\ninterleaving:")?;
        let mut last = None;
        for step in shown {
            if last.replace((step.thread, step.label)) != last {
                write!(f, "\n  {}", heading(step.thread, step.label))?;
            }
            write!(f, "\n  {:>4}  {:width$}  {}", step.number, step.place, step.action)?;
            let stale = if step.stale { ", STALE" } else { "" };
            match step.read_from {
                Some(Some(writer)) => write!(f, "  (from {writer}{stale})")?,
                Some(None) => write!(f, "  (initial{stale})")?,
                None => {}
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
