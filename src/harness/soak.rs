//! A long run on real threads that is checked while it runs.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ghostlin_engine::Fault;

use super::description::Generated;
use super::plan::Plan;
use super::real_threads::{PATIENCE, deadlock, start_conducting};
use super::{Arg, Harness, Run, ScenarioError, Workload};
use crate::explore::Limit;
use crate::record::threads::follower::{First, Follower};
use crate::record::threads::session::Session;
use crate::record::threads::streaming::{Progress, Streaming};

/// How long the threads of a run whose check has stopped get to end by themselves.
const GRACE: Duration = Duration::from_secs(1);

impl Harness {
    /// Like [`stress`](Self::stress), but checks the run while it runs, in memory that does not
    /// grow. A violation ends it at once, and [`Run::example`] is then its window.
    ///
    /// `watch` is called many times a second. Once it breaks, the threads stop, and the verdict is
    /// on what they have done. A [workload](super::Builder::workload) of your own is made whole
    /// before the run, and is run to its end.
    ///
    /// ```
    /// use ghostlin::{Streaming, harness::Workload};
    /// use std::ops::ControlFlow::{Break, Continue};
    ///
    /// let (queue, endless) = (ghostlin::subjects::harness("ms-queue")?, Workload::new(2, usize::MAX, 0));
    /// let run = queue.soak(&endless, &Streaming::new(), |progress| {
    ///     if progress.recorded < 20_000 { Continue(()) } else { Break(()) }
    /// })?;
    /// run.assert_passed();
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`stress`](Self::stress).
    pub fn soak(
        &self,
        workload: &Workload,
        streaming: &Streaming,
        watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Run, ScenarioError> {
        self.check_workload(workload)?;
        let plan = Arc::new(Plan::of_long_workload(&self.0, workload)?);
        let session = Session::streaming(plan.threads() + 1, streaming);
        let specification = &self.0.specification;
        let model = specification.own_model.as_ref().map(|make| make());
        let first = First { model, distinct: self.adds_distinct_values() };
        let mut follower = Follower::new(&session, streaming, Some(first));

        let fault = follow(&plan, &session, &mut follower, watch).err();
        let ended = session.finish();
        if fault.is_none() {
            follower.finish();
        }
        let mut streamed = follower.into_findings();
        let mut run = Run::default();
        run.exploration.limits.insert(Limit::Sampled);
        run.exploration.executions = 1;
        if let (Some(ended), None) = (&ended, &fault) {
            let recording = ended.recording();
            streamed.annotation_fault = recording.commit_fault().or(streamed.annotation_fault);
            if streaming.keeps_history && streamed.stopped.is_none() {
                run.exploration.failure = run.add(recording.check(&*specification.check), &plan);
            }
        }
        run.add_stream(streamed);
        run.exploration.failure = run.exploration.failure.take().or(fault.map(Into::into));
        Ok(run.finish(&plan))
    }

    fn adds_distinct_values(&self) -> bool {
        let generated = self.0.operations.iter().filter(|it| it.generated == Generated::Everywhere);
        let mut args = generated.flat_map(|operation| &operation.args);
        self.0.legs.is_some()
            || (self.0.workload.is_none() && args.all(|arg| matches!(arg, Arg::Fresh)))
    }
}

/// Runs the plan, and checks it until its threads have ended or the check has stopped.
fn follow(
    plan: &Arc<Plan>,
    session: &Arc<Session>,
    follower: &mut Follower,
    mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<(), Fault> {
    let woken = Arc::clone(session);
    let reports =
        start_conducting(plan, std::slice::from_ref(session), move || woken.wake_follower());
    let (mut recorded, mut idle) = (0, Duration::ZERO);
    let result = loop {
        if let Ok(result) = reports.try_recv() {
            break result;
        }
        let start = Instant::now();
        if follower.round().is_err() {
            session.stopping.store(true, Relaxed);
            let _ = reports.recv_timeout(GRACE);
            break Ok(());
        }
        let progress = follower.progress();
        if watch(&progress).is_break() {
            session.stopping.store(true, Relaxed);
        }
        // A process that was suspended has not been deadlocked.
        idle += start.elapsed().min(GRACE);
        if std::mem::replace(&mut recorded, progress.recorded) != recorded {
            idle = Duration::ZERO;
        } else if idle >= PATIENCE {
            break Err(deadlock(PATIENCE));
        }
    };
    session.stopping.store(true, Relaxed);
    session.cancelled.store(true, Relaxed);
    result
}
