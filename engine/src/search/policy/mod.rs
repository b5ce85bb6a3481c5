//! The ways of searching.
//!
//! | policy | tries |
//! |---|---|
//! | [`Dpor`] | each execution once, or each that needs few preemptions |
//! | [`Bounded`], [`EverySchedule`] | the schedules with few preemptions, as loom counts them |
//! | [`Naive`] | every interleaving, or a sample |
//! | [`External`] | what another model checker picks |
//! | [`Finish`] | nothing: it takes a run that makes no more choices to its end |

mod bounded;
mod dpor;
pub mod external;
mod finish;
mod naive;

use bounded::{Bounded, EverySchedule};
use dpor::{Dpor, Preemptions, Unbounded};
use external::External;
pub(super) use finish::Finish;
pub(super) use naive::Sampler;
use naive::{InOrder, Naive};

use super::run::Run;
use super::spin::{Cut, Ruling};
use crate::access::Access;
use crate::execution::Execution;
use crate::model::{LocationId, Pick};
use crate::reductions::Reduction;
use crate::settings::{Options, Strategy};
use crate::site::Source;

/// An access that the running thread has come to.
pub(super) struct Request<'a> {
    pub location: LocationId,
    pub address: usize,
    pub access: &'a Access<'a>,
    pub source: Source,
    /// Whether the thread has just let others run here, and been picked again.
    pub has_yielded: bool,
}

/// What a policy says to a [`Request`].
#[derive(Clone, Copy)]
pub(super) enum Answer {
    /// It has chosen this message.
    Take(Pick),
    /// This message is taken without a choice.
    Impose(Pick),
    /// Another thread may run first.
    Yield,
    /// The access must wait: for a newer message if its thread is asleep, or else for another value.
    Wait,
    /// It has chosen a plan, whose accesses come first.
    Planned,
    /// It has given the run up.
    GaveUp,
    /// The executor picks the message.
    AskExecutor,
}

/// What a thread does after a round of a loop.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Then {
    GoOn,
    /// It lets others run, with the status that the policy has given it.
    Switch,
    /// It stops until it is thawed, or waits if the run is given up first.
    Freeze,
    /// The round's block, from the choice at this position on, is a dead end. The thread tries
    /// another if the round can be taken back. If not, the run is given up, and it waits.
    TryAgain(usize),
    /// It waits until something that the round read has changed, and then reads the newest values.
    Wait,
}

/// Something that a policy may keep track of.
#[derive(Clone, Copy)]
pub(super) enum Note {
    /// A thread has been added.
    Spawn,
    /// The running thread can have lost the processor here, without being preempted.
    Break,
    /// It has been preempted, by its own choice.
    Preemption,
    /// It starts a round of a loop that is marked as waiting.
    WaitingRound,
    /// It starts a round of a loop that is marked as retrying. The round before it held a spin hint.
    RetryRound { follows_hint: bool },
    /// It is about to make a `SeqCst` fence.
    SeqCstFence,
    /// Its last round has been taken back.
    Undone,
    /// Steps are taken that the policy is not asked about.
    Interlude,
}

/// A way of searching. The first argument of each method is the run under way.
pub(super) trait Policy {
    /// A run starts.
    fn restart(&mut self, _: &mut Run) {}

    /// The thread to resume. `None` if none can run, or if the policy has given the run up.
    fn next_thread(&mut self, run: &mut Run, execution: &mut Execution) -> Option<usize> {
        run.next_in_order(execution)
    }

    fn offer(&mut self, run: &mut Run, execution: &mut Execution, request: &Request) -> Answer;

    /// The running thread has made an access.
    fn taken(&mut self, _: &mut Run, _: &Execution, _: &Request, _wrote: bool) {}

    /// A number below `count`.
    fn choose(&mut self, run: &mut Run, execution: &mut Execution, count: usize) -> usize {
        run.decide_among(execution, count)
    }

    /// The running thread has given a spin hint, and its loop goes on. `is_work` is whether the
    /// round did anything but wait.
    fn on_hint(&mut self, _: &mut Run, _: &Execution, _is_marked: bool, _is_work: bool) -> Then {
        Then::GoOn
    }

    /// The running thread's loop is cut.
    fn on_cut(&mut self, _: &mut Run, _: &mut Execution, _: &mut Cut) -> Then {
        Then::Wait
    }

    /// No thread can run. Gives whether the policy has let one go on, or given the run up.
    fn on_stall(&mut self, _: &mut Run, _: &mut Execution) -> bool {
        false
    }

    /// The run has more steps than the settings allow.
    fn on_too_long(&mut self, run: &mut Run, _: &mut Execution) {
        run.abandon();
    }

    fn note(&mut self, _: &mut Run, _: &Execution, _: Note) {}

    /// Whether the running thread may spawn or give a spin hint now, and need not wait for its turn.
    fn has_turn(&self, _: &mut Run) -> bool {
        true
    }

    fn can_afford_preemption(&self, _: &mut Run, _: &Execution) -> bool {
        true
    }

    /// Whether it bounds the switches between threads of a real schedule. If so, a loop that ends by
    /// itself takes its turns, and is not run on alone.
    fn counts_switches(&self, _: &mut Run) -> bool {
        false
    }

    /// Whether a run can be thrown away and made again.
    fn can_rewind(&self, _: &mut Run) -> bool {
        true
    }

    /// What was ruled about the running thread's loop when a run was last here. Stacks can differ
    /// from run to run, and a run that retraces another must not.
    fn recall(&mut self, run: &mut Run, execution: &mut Execution) -> Option<Ruling> {
        let recalled = run.path.recall().unwrap_or_else(|| {
            run.diverge(execution);
            Some(0)
        });
        execution.is_retracing = run.path.is_retracing();
        recalled.map(Ruling::from_number)
    }

    fn remember(&mut self, run: &mut Run, _: &Execution, ruling: Ruling) {
        run.path.remember(ruling.number());
    }
}

/// Any policy that a search can be asked for. An enum, so that calls are inlined.
#[allow(clippy::large_enum_variant, reason = "a worker has one")]
pub(super) enum Policies {
    Dpor(Dpor<Unbounded>),
    FewPreemptions(Dpor<Preemptions>),
    Bounded(Bounded),
    EverySchedule(EverySchedule),
    Naive(Naive<InOrder>),
    Sampled(Naive<Sampler>),
    External(External),
}

/// Calls a method of whichever policy it is.
macro_rules! dispatch {
    ($policies:expr, $($call:tt)*) => {{
        use $crate::search::policy::Policies::*;
        match &mut $policies {
            Dpor(policy) => policy.$($call)*,
            FewPreemptions(policy) => policy.$($call)*,
            Bounded(policy) => policy.$($call)*,
            EverySchedule(policy) => policy.$($call)*,
            Naive(policy) => policy.$($call)*,
            Sampled(policy) => policy.$($call)*,
            External(policy) => policy.$($call)*,
        }
    }};
}
pub(super) use dispatch;

impl Policies {
    /// The policy that walks the choices. A sample has one for each run instead.
    pub fn of(options: &Options) -> Self {
        let is_reduced = options.settings.reductions.has(Reduction::Interleavings);
        match (&options.strategy, options.strategy.schedule_bound(), is_reduced) {
            (_, Some(bound), true) => Self::Bounded(Bounded::new(bound)),
            (_, Some(bound), false) => Self::EverySchedule(EverySchedule::new(bound)),
            (&Strategy::Preemptions(bound), _, true) => {
                Self::FewPreemptions(Dpor::new(Preemptions::new(bound)))
            }
            (&Strategy::Preemptions(bound), _, false) => Self::Naive(Naive::new(InOrder(bound))),
            (_, _, true) => Self::default(),
            (_, _, false) => Self::Naive(Naive::new(InOrder(u32::MAX))),
        }
    }

    pub fn sampled(sampler: Sampler) -> Self {
        Self::Sampled(Naive::new(sampler))
    }

    /// How many reads the last sample had, if it counted them.
    pub fn sampled_reads(&self) -> u32 {
        if let Self::Sampled(naive) = self { naive.guide().reads() } else { 0 }
    }
}

impl Default for Policies {
    fn default() -> Self {
        Self::Dpor(Dpor::new(Unbounded))
    }
}
