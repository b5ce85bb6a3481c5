//! The way in.

use std::sync::Arc;

use crate::client::Client;
use crate::job::{Findings, Job};
use crate::reductions::Reduction;
use crate::search::external::Scheduler;
use crate::settings::{Options, Strategy};
use crate::{runtime, search};

/// Explores the client's program with the engine's own search.
pub fn explore<C: Client>(options: &Options, client: Arc<C>) -> Findings<C::Error> {
    let mut options = options.clone();
    let reductions = &mut options.settings.reductions;
    if matches!(options.strategy, Strategy::Random { .. } | Strategy::Pct { .. }) {
        *reductions = reductions.without(Reduction::Interleavings);
    }
    if matches!(options.strategy, Strategy::Preemptions(_))
        || options.settings.loops.retries.is_some()
    {
        // What a round has cost of a bound is not taken back.
        *reductions = reductions.without(Reduction::Rollback);
    }
    if options.checkpoints.is_some() || options.settings.reuse_nodes {
        // A checkpoint does not keep what a gate has learnt, and which node is allocated again
        // depends on when a round is made.
        *reductions = reductions.without(Reduction::Gates);
    }
    if matches!(options.strategy, Strategy::Schedules(_)) {
        // The one order that symmetry keeps may need more preemptions than its mirror image.
        *reductions = reductions.without(Reduction::Symmetry);
    }
    if options.settings.suspension.is_some() {
        // A progress check is about the rounds, and about one thread.
        *reductions = reductions.without(Reduction::RetryRounds).without(Reduction::Symmetry);
    }
    // A sample has no earlier run to plan from, and a progress check counts accesses in place.
    options.settings.load_buffering &= options.settings.suspension.is_none()
        && !matches!(options.strategy, Strategy::Random { .. } | Strategy::Pct { .. });
    search::resume_settings(&mut options);
    let mut job = Arc::new(Job::new(options, Arc::clone(&client)));
    let program = program(client);
    loop {
        search::explore(&job, Arc::clone(&program));
        match job.successor() {
            Some(next) => job = Arc::new(next),
            None => return job.take_findings(),
        }
    }
}

/// Explores the client's program with another model checker's search, and none of the reductions.
pub fn explore_with<C: Client>(
    scheduler: Arc<dyn Scheduler>,
    options: &Options,
    client: Arc<C>,
) -> Findings<C::Error> {
    let mut options = options.clone();
    options.settings.reductions = options.settings.reductions.without(Reduction::Interleavings);
    options.settings.load_buffering = false;
    let job = Arc::new(Job::new(options, Arc::clone(&client)));
    search::external::explore(scheduler, &job, program(client));
    job.take_findings()
}

fn program(client: Arc<impl Client>) -> search::Program {
    Arc::new(move || runtime::run_main(&|| client.run()))
}
