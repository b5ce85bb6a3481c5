//! From the calls of a run to the operations that our models expect.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::calls::{Call, Ending, Run, error};
use super::elements::Table;
use super::keys::{self, Keys};
use super::workload;
use crate::formats::edn::{Atom, Edn, Flattener};
use crate::history::JepsenRun;
use crate::{Error, History, Operation, Value, models};

/// What the user says, in place of what the file implies.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Overrides<'a> {
    pub model: Option<&'a str>,
    pub nil_matches_anything: bool,
    pub has_initial: bool,
}

pub(super) fn history(run: Run, overrides: Overrides<'_>) -> Result<History, Error> {
    let Run { mut calls, processes, notes, elements, mut allowance } = run;
    let is_built_in = overrides.model.is_none_or(|model| models::names().any(|it| it == model));
    let (model, keys) = model_and_keys(&mut calls, overrides.model, is_built_in)?;
    let invoked = calls.len();
    calls.retain(|call| !matches!(call.ending, Ending::Failed));

    let mut history = History::new(model);
    history.jepsen = Some(Arc::new(JepsenRun { failed: invoked - calls.len(), notes }));
    history.reserve(calls.len());
    if keys == Keys::Independent {
        history.set_parameter(History::INDEPENDENT, true.into());
    }

    for call in &mut calls {
        let (line, lists) =
            (call.line, &*call.f == "drain" || (model, &*call.f) == ("set", "read"));
        match call.completion_mut() {
            // These may return their elements as a set or as a vector.
            Some(Edn::Indexed { .. }) if lists => {}
            Some(value @ Edn::Set(_)) if lists => {
                if let Edn::Set(items) = std::mem::take(value) {
                    *value = Edn::List(items);
                }
            }
            Some(value) => allowance.pay(line, 2 * elements.expand(value))?,
            None => {}
        }
    }
    if model == "multi-register" && !overrides.has_initial {
        set_start_of_registers(&mut history, &calls, overrides.nil_matches_anything);
    }
    let values =
        calls.iter().flat_map(|call| [&call.key, &call.value].into_iter().chain(call.completion()));
    let flattener = Flattener::new(values.chain(elements.iter()));

    let mut translation = Translation {
        threads: number_threads(processes, &mut history),
        table: elements.finish(&flattener),
        nil_matches_anything: overrides.nil_matches_anything && model != "map",
        model: if is_built_in { model } else { "" },
        undrained: undrained(&calls),
        flattener,
        history,
        keys,
    };
    calls.into_iter().try_for_each(|call| translation.push(call))?;
    Ok(translation.history)
}

/// Tells the model unless it is `named`, and moves the keys of `calls` out of their values.
fn model_and_keys<'a>(
    calls: &mut [Call],
    named: Option<&'a str>,
    is_built_in: bool,
) -> Result<(&'a str, Keys), Error> {
    if named.is_none_or(|model| model == "multi-register") {
        workload::name_transactions(calls);
    }
    if is_built_in {
        workload::rename_synonyms(calls, named);
    }
    let Some(model) = named else {
        let model = workload::by_functions(calls)?;
        workload::rename_synonyms(calls, Some(model));
        let keys = keys::separate(calls, model)?;
        return Ok((workload::by_values(model, calls), keys));
    };
    Ok((model, keys::separate(calls, model)?))
}

/// A multi-register starts at nil. In Knossos's spelling, an unwritten key may be read as 0 too.
fn set_start_of_registers(history: &mut History, calls: &[Call], nil_matches_anything: bool) {
    let steps = calls.iter().filter_map(|call| call.completion()?.as_list()).flatten();
    let reads = |value: Edn| {
        steps.clone().filter_map(Edn::as_list).any(
            |step| matches!(step, [kind, _, seen] if kind.as_str() == Some("read") && *seen == value),
        )
    };
    let may_be_zero = workload::is_spelt_out(calls);
    if !may_be_zero || (!nil_matches_anything && reads(Edn::Nil)) {
        history.set_parameter("initial", Value::Null);
        if may_be_zero && reads(Edn::Int(0)) {
            history.set_parameter("unwritten", Value::Int(0));
        }
    }
}

/// The thread of each process: its own number if that can be a thread's, or else one that is free.
fn number_threads(processes: Vec<Edn>, history: &mut History) -> Vec<usize> {
    let own = |process: &Edn| {
        usize::try_from(process.as_int()?).ok().filter(|&number| number < History::MAX_THREADS)
    };
    let taken: FxHashSet<usize> = processes.iter().filter_map(own).collect();
    let mut free = (0..).filter(|thread| !taken.contains(thread));
    let number = |process: Edn| {
        own(&process).unwrap_or_else(|| {
            let thread = free.next().unwrap_or_default();
            history.name_thread(thread, Flattener::default().value(process));
            thread
        })
    };
    processes.into_iter().map(number).collect()
}

/// For the first drain of each queue that never completed, by its time, the most that it can have
/// taken. Whatever a later one took, the first could have taken as well.
fn undrained(calls: &[Call]) -> FxHashMap<u64, i64> {
    let mut queues: FxHashMap<&Edn, (u64, i64)> = FxHashMap::default();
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
            ("dequeue" | "pop", Ending::Ok { value: Some(value), .. }) if !value.is_nil() => -1,
            ("drain", Ending::Ok { value: Some(Edn::List(taken)), .. }) => -(taken.len() as i64),
            _ => 0,
        };
    }
    queues.into_values().collect()
}

struct Translation<'a> {
    history: History,
    /// Empty unless it is built in.
    model: &'a str,
    flattener: Flattener,
    table: Table,
    keys: Keys,
    nil_matches_anything: bool,
    threads: Vec<usize>,
    undrained: FxHashMap<u64, i64>,
}

impl Translation<'_> {
    fn push(&mut self, call: Call) -> Result<(), Error> {
        let Call { process, f, key, value: invoked, time, line, ending } = call;
        let (completion, end, end_line) = match ending {
            Ending::Ok { value, time, line } => (Some(value), time, line),
            _ => (None, time, line),
        };
        let mut args: SmallVec<[Value; 3]> = SmallVec::new();
        let has_key = self.keys == Keys::Independent || !key.is_nil();
        args.extend(has_key.then(|| self.flattener.value(key)));
        let thread = self.threads[process];
        if let Some(Some(Edn::Indexed { places, .. })) = completion {
            let read = Operation::new(thread, &f, &args).times(time, end).on_line(line);
            return self.history.push_set_read(read, self.table.members(places));
        }

        let flatten =
            |value| if &*f == "txn" { self.steps(value) } else { self.flattener.value(value) };
        let (mut invoked, mut completion) =
            (flatten(invoked), completion.map(|it| it.map(flatten)));
        let version = match self.model {
            "versioned-register" if &*f != "read" => {
                let stated = completion.as_mut().and_then(Option::as_mut).and_then(take_version);
                take_version(&mut invoked);
                Some(stated.unwrap_or_default())
            }
            _ => None,
        };
        let nothing = completion.as_ref().map(|_| Value::Null);
        // A completion's value replaces the invocation's. Nil is a value for a write alone.
        let stated = |completion: Option<Option<Value>>, invoked| {
            completion
                .flatten()
                .filter(|value| !value.is_null() || &*f == "write")
                .unwrap_or(invoked)
        };

        let mut name = &*f;
        let result = match &*f {
            "read" | "get" => completion
                .map(Option::unwrap_or_default)
                .filter(|seen| !(self.nil_matches_anything && self.is_nil_read(seen))),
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
            // The truth value says whether the element was new, and is not the element.
            "add"
                if self.model == "set"
                    && matches!(completion, Some(Some(Value::Bool(_))))
                    && !matches!(invoked, Value::Null | Value::Bool(_)) =>
            {
                name = "insert";
                args.push(invoked);
                completion.flatten()
            }
            "write" | "put" | "append" | "enqueue" | "push" | "add" => {
                args.push(stated(completion, invoked));
                nothing
            }
            "delete" if matches!(self.model, "cas-register" | "register") => {
                name = "write";
                args.push(Value::Null);
                nothing
            }
            "delete" if !self.model.is_empty() => nothing,
            // Like an add, these may complete with their element, and not with whether it was there.
            "insert" | "remove" if self.model == "set" && !tells_presence(&completion) => {
                name = if name == "insert" { "add" } else { name };
                let element = stated(completion, invoked);
                args.extend((!element.is_null() || args.is_empty()).then_some(element));
                nothing
            }
            _ => {
                args.extend(Some(invoked).filter(|value| !value.is_null()));
                completion.map(Option::unwrap_or_default)
            }
        };

        let operation = |name| Operation::new(thread, name, &args).times(time, end).on_line(line);
        match (name, result.map(|result| version.unwrap_or(result))) {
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

    fn is_nil_read(&self, seen: &Value) -> bool {
        let lacks_value = || matches!(seen.as_list(), Some([_, Value::Null]));
        seen.is_null() || (self.model == "versioned-register" && lacks_value())
    }

    /// Flattens a transaction. The kinds of its steps are no values, and stay as the model knows them.
    fn steps(&self, mut txn: Edn) -> Value {
        if let Edn::List(steps) = &mut txn {
            for step in steps {
                if let Edn::List(step) = step
                    && let Some(Edn::Text(kind, _)) = step.first_mut()
                {
                    *kind = Atom::String;
                }
            }
        }
        self.flattener.value(txn)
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

/// Turns `[version value]` into the value, and gives the version.
fn take_version(pair: &mut Value) -> Option<Value> {
    let Value::List(items) = pair else { return None };
    let [version, value] =
        <&mut [Value; 2]>::try_from(&mut items[..]).ok()?.each_mut().map(std::mem::take);
    *pair = value;
    Some(version)
}

/// Whether an insert or a remove returned a truth value, or may yet.
fn tells_presence(completion: &Option<Option<Value>>) -> bool {
    match completion {
        Some(Some(answer)) => answer.as_bool().is_some(),
        Some(None) => false,
        None => true,
    }
}
