//! Judging an execution in which every unfinished thread waits.

use std::cell::RefCell;

use ghostlin_checker::{Error, History, Operation, Standstill, Value};
use ghostlin_engine::{Execution, Fault};

use super::Outcome;
use super::plan::{Action, Plan};
use crate::explore::{Failure, FaultKind};
use crate::record::explored;

/// The calls that have returned. The others may have left the lower objects halfway, so those
/// objects' verdicts mean nothing.
fn returned_calls(plan: &Plan, execution: &Execution) -> Option<History> {
    let returned = RefCell::new(None);
    let keep = |history: &History| {
        returned.replace(Some(history.clone()));
        (plan.description.specification.check)(
            &plan.description.specification.object.empty_history(),
        )
    };
    let _ = explored::with_recording(execution, |recording| recording.check(&keep));
    returned.into_inner()
}

/// Adds the calls that wait. Gives whether one of them must return, whatever the model says.
fn add_waiting_calls(
    plan: &Plan,
    execution: &Execution,
    history: &mut History,
) -> Result<bool, Error> {
    let mut must_return = false;
    for (part, steps) in plan.parts.iter().enumerate() {
        let is_under_way = |label| execution.threads.iter().any(|it| it.label == Some(label));
        let step = steps.iter().find(|step| is_under_way(step.label));
        if let Some(Action::Call { operation, args }) = step.map(|step| &step.action) {
            let (operation, thread) =
                (&plan.description.operations[*operation], plan.thread_of(part));
            must_return |= operation.must_return_when_named && !plan.is_generated;
            let args: Vec<Value> = args.iter().map(|&arg| arg.into()).collect();
            // The final part comes after every call, and any other after its own thread's.
            let mut after = vec![0; plan.threads() + 1];
            let returned = (0..history.len()).filter(|&op| history.result_of(op).is_some());
            let earlier = returned.map(|op| history.thread_of(op));
            earlier
                .filter(|&it| it == thread || part > plan.threads())
                .for_each(|it| after[it] += 1);
            history.push(Operation::new(thread, operation.name, &args).after(&after))?;
        }
    }
    Ok(must_return)
}

/// Gives the history if the specification lets its pending calls wait for ever.
pub(super) fn judge(
    plan: &Plan,
    execution: &Execution,
    fault: &Fault,
) -> Result<History, Box<Failure>> {
    let failure = |why: &str| {
        Box::new(Failure::from(Fault::new(fault.kind, format!("{}{why}", fault.reason))))
    };
    let mut waiting =
        execution.threads.iter().filter_map(|it| plan.operation_at(it.label? as usize));
    if let Some(operation) = waiting.find(|operation| operation.is_maintenance) {
        return Err(failure(&format!("; `{}` is maintenance, which must return", operation.name)));
    }
    let mut history = returned_calls(plan, execution).ok_or_else(|| failure(""))?;
    let returned = history.len();
    let must_return = add_waiting_calls(plan, execution, &mut history).map_err(|_| failure(""))?;
    if history.len() == returned {
        return Err(failure(""));
    }
    match (plan.description.specification.standstill)(&history) {
        Ok(Standstill::Allowed) if must_return => {
            Err(failure("; the specification agrees, so the scenario may not finish"))
        }
        Ok(Standstill::Allowed) => Ok(history),
        Ok(Standstill::CouldGoOn(op)) => {
            let (call, thread) = (history.describe(op), history.thread_of(op));
            let call = call.trim_end_matches(" → ?");
            let operation = plan.description.operation(history.name_of(op));
            let mut failure = match operation.is_some_and(|operation| operation.is_async) {
                true => Box::new(Failure::new(
                    FaultKind::Deadlock,
                    format!(
                        "a wake-up was lost: `{call}` of thread {thread} stays pending, and by the specification it could go on"
                    ),
                )),
                false => failure(&format!(
                    "; by the specification, `{call}` of thread {thread} could go on"
                )),
            };
            failure.notes.push(format!("results: {}", Outcome::of(&history, plan)));
            Err(failure)
        }
        Ok(Standstill::Unexplained) => Err(failure("; no order explains the calls that returned")),
        Err(error) => Err(failure(&format!("; the specification cannot say if it may: {error}"))),
    }
}
