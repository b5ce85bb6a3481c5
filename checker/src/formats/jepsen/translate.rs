//! From the calls of a run to the operations that our models expect.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::calls::{Call, Ending, Run, error};
use super::keys::{self, Keys};
use super::workload;
use crate::{Error, History, Operation, Value};

/// What the user says, in place of what the file implies.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Overrides<'a> {
    pub model: Option<&'a str>,
    pub nil_matches_anything: bool,
}

pub(super) fn history(run: Run, overrides: Overrides<'_>) -> Result<History, Error> {
    let Run { mut calls, processes } = run;
    if overrides.model.is_none_or(|model| model == "multi-register") {
        workload::name_transactions(&mut calls);
    }
    let (model, keys) = match overrides.model {
        Some(model) => (model, keys::separate(&mut calls, model)?),
        None => {
            let model = workload::by_functions(&calls)?;
            let keys = keys::separate(&mut calls, model)?;
            (workload::by_values(model, &calls), keys)
        }
    };

    let mut history = History::new(model);
    if keys == Keys::Independent {
        history.set_parameter(History::INDEPENDENT, true.into());
    }
    if model == "multi-register" && !workload::starts_at_zero(&calls) {
        history.set_parameter("initial", Value::Null);
    }
    let invoked = calls.len();
    calls.retain(|call| !matches!(call.ending, Ending::Failed));
    history.failed = invoked - calls.len();
    history.reserve(calls.len());

    let mut translation = Translation {
        threads: number_threads(processes, &mut history),
        undrained: undrained(&calls),
        history,
        keys,
        nil_matches_anything: overrides.nil_matches_anything && model != "map",
    };
    calls.into_iter().try_for_each(|call| translation.push(call))?;
    Ok(translation.history)
}

/// The thread of each process: its own number if that can be a thread's, or else one that is free.
fn number_threads(processes: Vec<Value>, history: &mut History) -> Vec<usize> {
    let own = |process: &Value| {
        usize::try_from(process.as_int()?).ok().filter(|&number| number < History::MAX_THREADS)
    };
    let taken: FxHashSet<usize> = processes.iter().filter_map(own).collect();
    let mut free = (0..).filter(|thread| !taken.contains(thread));
    let number = |process: Value| {
        own(&process).unwrap_or_else(|| {
            let thread = free.next().unwrap_or_default();
            history.name_thread(thread, process);
            thread
        })
    };
    processes.into_iter().map(number).collect()
}

/// For the first drain of each queue that never completed, by its time, the most that it can have
/// taken. Whatever a later one took, the first could have taken as well.
fn undrained(calls: &[Call]) -> FxHashMap<u64, i64> {
    let mut queues: FxHashMap<&Value, (u64, i64)> = FxHashMap::default();
    for call in
        calls.iter().filter(|call| &*call.f == "drain" && matches!(call.ending, Ending::Pending))
    {
        let (first, _) = queues.entry(&call.key).or_insert((call.time, 0));
        *first = call.time.min(*first);
    }
    for call in calls {
        let Some((_, left)) = queues.get_mut(&call.key) else { continue };
        *left += match (&*call.f, &call.ending) {
            ("enqueue" | "push" | "add", _) => 1,
            ("dequeue" | "pop", Ending::Ok { value: Some(value), .. }) if !value.is_null() => -1,
            ("drain", Ending::Ok { value: Some(Value::List(taken)), .. }) => -(taken.len() as i64),
            _ => 0,
        };
    }
    queues.into_values().collect()
}

struct Translation {
    history: History,
    keys: Keys,
    nil_matches_anything: bool,
    threads: Vec<usize>,
    undrained: FxHashMap<u64, i64>,
}

impl Translation {
    fn push(&mut self, call: Call) -> Result<(), Error> {
        let Call { process, f, key, value: invoked, time, line, ending } = call;
        let (completion, end, end_line) = match ending {
            Ending::Ok { value, time, line } => (Some(value), time, line),
            _ => (None, time, line),
        };
        let mut args: SmallVec<[Value; 3]> = SmallVec::new();
        args.extend((self.keys == Keys::Independent || !key.is_null()).then_some(key));
        let nothing = completion.as_ref().map(|_| Value::Null);
        // A completion's value replaces the invocation's. Nil is a value for a write alone.
        let stated = |completion: Option<Option<Value>>, invoked| {
            completion
                .flatten()
                .filter(|value| !value.is_null() || &*f == "write")
                .unwrap_or(invoked)
        };

        let result = match &*f {
            "read" | "get" => completion
                .map(Option::unwrap_or_default)
                .filter(|seen| !(seen.is_null() && self.nil_matches_anything)),
            "dequeue" | "pop" | "drain" => completion.map(Option::unwrap_or_default),
            "acquire" | "release" | "lock" | "unlock" => nothing,
            "cas" => match stated(completion, invoked) {
                Value::List(pair) if pair.len() == 2 => {
                    args.extend(pair);
                    nothing.map(|_| true.into())
                }
                other => {
                    return Err(error(
                        end_line,
                        format!("the value of a cas is [old new], not {other}"),
                    ));
                }
            },
            "txn" => {
                if completion
                    .as_ref()
                    .is_some_and(|value| value.as_ref().is_none_or(Value::is_null))
                {
                    return Err(error(end_line, "a txn completes with its steps, not with nil"));
                }
                args.push(self.spell_nil_reads(stated(completion, invoked), nothing.is_some()));
                nothing
            }
            "write" | "put" | "append" | "enqueue" | "push" | "add" => {
                args.push(stated(completion, invoked));
                nothing
            }
            _ => {
                args.extend(Some(invoked).filter(|value| !value.is_null()));
                completion.map(Option::unwrap_or_default)
            }
        };

        let operation = |name| {
            Operation::new(self.threads[process], name, &args).times(time, end).on_line(line)
        };
        match (&*f, result) {
            ("drain", None) => {
                let most = self.undrained.get(&time).map_or(1, |&most| most.max(1));
                (0..most).try_for_each(|_| self.history.push(operation("dequeue")))
            }
            ("drain", Some(taken)) => {
                let taken = match taken {
                    Value::Null => Vec::new(),
                    Value::List(taken) if !taken.contains(&Value::Null) => taken,
                    other => {
                        return Err(error(
                            end_line,
                            format!("a drain returns a list of what it took, not {other}"),
                        ));
                    }
                };
                taken.into_iter().chain([Value::Null]).zip(0..).try_for_each(|(element, step)| {
                    self.history.push(operation("dequeue").returning(element).continuing(step > 0))
                })
            }
            (f, Some(result)) => self.history.push(operation(f).returning(result)),
            (f, None) => self.history.push(operation(f)),
        }
    }

    /// To the model, nil matches anything in a step that is spelt `read`, and only nil in an `r`.
    fn spell_nil_reads(&self, mut txn: Value, completed: bool) -> Value {
        let Value::List(steps) = &mut txn else { return txn };
        for step in steps.iter_mut().filter(|_| completed) {
            if let Value::List(step) = step
                && let [Value::Str(kind), _, Value::Null] = &mut step[..]
                && (kind == "r" || kind == "read")
            {
                if self.nil_matches_anything { "read" } else { "r" }.clone_into(kind);
            }
        }
        txn
    }
}
