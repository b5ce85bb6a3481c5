//! Counts that nobody reads in between are left unordered (Aronis et al., TACAS 2018). This checks
//! that the program cannot tell, and starts the search again without the reduction if it can.

use std::sync::atomic::Ordering;

use crate::access::Access;
use crate::execution::Execution;
use crate::model::{Clock, Join, LocationId, acquires, releases};
use crate::reductions::Reduction;
use crate::search::run::{Restart, Run};

/// Which count reads from which matters if one follows a release fence, and an acquire fence
/// follows another: the fences then synchronise. The counts inside primitives promise no such thing.
#[derive(Default)]
pub(in crate::search) struct Commuting {
    has_release_fence: bool,
    has_count: bool,
    has_releasing_count: bool,
    has_acquiring_count: bool,
}

impl Run {
    /// An access is about to be made.
    #[inline]
    pub fn check_commuting(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        access: &Access,
    ) {
        let commutes = execution.commutes(access);
        let state = &mut execution.memory.locations[location];
        state.has_commuted |= commutes;
        state.has_ordered |= !commutes;
        if state.has_commuted {
            self.check_count(execution, location, access);
        }
    }

    /// The same, at a location that has had a count.
    #[inline(never)]
    fn check_count(&mut self, execution: &mut Execution, location: LocationId, access: &Access) {
        let (commutes, sees_sum) =
            (execution.commutes(access), execution.sees_sum(location, access));
        let has_ordered = execution.memory.locations[location].has_ordered;
        if has_ordered || sees_sum {
            self.check_order(execution, location, commutes, sees_sum);
        }
        if commutes && execution.creation(location).time > 0 {
            self.commuting.has_count = true;
            self.commuting.has_releasing_count |= self.commuting.has_release_fence;
            self.check_fences();
        }
    }

    /// Every other access to the location must happen before or after each count. One that sees
    /// their sum depends on them all.
    #[cold]
    fn check_order(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        commutes: bool,
        sees_sum: bool,
    ) {
        let mut porf = Clock::default();
        for event in execution.memory.events.iter().filter(|it| it.location == Some(location)) {
            if event.commutes != commutes && !execution.view().covers(event.at) {
                self.start_again(Restart::Unsuited(Reduction::CommutingWrites));
            }
            porf.join(&event.porf);
        }
        if sees_sum {
            execution.thread_mut().porf.join(&porf);
        }
    }

    /// A fence is about to be made.
    pub fn note_fence(&mut self, order: Ordering) {
        self.commuting.has_release_fence |= releases(order);
        self.commuting.has_acquiring_count |= acquires(order) && self.commuting.has_count;
        self.check_fences();
    }

    fn check_fences(&mut self) {
        if self.commuting.has_releasing_count && self.commuting.has_acquiring_count {
            self.start_again(Restart::Unsuited(Reduction::CommutingWrites));
        }
    }
}
