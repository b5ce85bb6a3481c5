//! The scheduler that stands in for the search on this thread, if there is one.

use std::cell::Cell;

use crate::execution::current;
use crate::reductions::Reduction;
use crate::seam::Scheduler;
use crate::settings::Settings;

thread_local!(static SCHEDULER: Cell<Option<&'static dyn Scheduler>> = const { Cell::new(None) });

/// Makes this thread a worker that `scheduler` drives, for as long as `work` runs.
pub fn install_scheduler(
    scheduler: &'static dyn Scheduler,
    mut settings: Settings,
    work: impl FnOnce(),
) {
    settings.reductions = settings.reductions.without(Reduction::Interleavings);
    current::install(settings);
    SCHEDULER.set(Some(scheduler));
    work();
    SCHEDULER.set(None);
}

#[inline]
pub(super) fn scheduler() -> Option<&'static dyn Scheduler> {
    SCHEDULER.get()
}
