//! Violin's logs: `[ID] call add(V)` and `[ID] return V`, in time order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::allowance::Allowance;
use super::input::{Input, Line, quote, short_number};
use super::noise::is_noise;
use crate::error::Place;
use crate::{Error, History, Operation, Value};

/// A call that has not returned yet.
struct Call {
    name: &'static str,
    value: Option<Value>,
    line: u32,
    thread: usize,
}

impl Call {
    /// Its times are its lines.
    fn operation(&self, return_line: u32) -> Operation<'_> {
        Operation::new(self.thread, self.name, self.value.as_slice())
            .times(self.line.into(), return_line.into())
            .on_line(self.line)
    }
}

pub(super) fn recognises(line: &[u8]) -> bool {
    object_of(line).is_some() || event_of(line).is_some()
}

fn object_of(line: &[u8]) -> Option<&[u8]> {
    Some(line.strip_prefix(b"#")?.trim_ascii_start().strip_prefix(b"@object")?.trim_ascii_start())
}

/// The identifier of an event, whether it is a call, and the rest of its line.
#[inline]
fn event_of(line: &[u8]) -> Option<(&str, bool, &str)> {
    let text = str::from_utf8(line).ok()?.strip_prefix('[')?;
    let end = text.bytes().position(|byte| byte == b']')?;
    let (id, rest) = (&text[..end], &text[end + 1..]);
    let rest = rest.trim_ascii_start();
    let (is_call, rest) = rest
        .strip_prefix("call")
        .map(|rest| (true, rest))
        .or_else(|| Some((false, rest.strip_prefix("return")?)))?;
    rest.bytes()
        .next()
        .is_none_or(|next| next.is_ascii_whitespace())
        .then(|| (id.trim_ascii(), is_call, rest.trim_ascii_start()))
}

/// A number if that is how the number is written, and otherwise the word itself.
#[inline]
fn word(text: &str) -> Value {
    if let Some(number) = short_number(text.as_bytes()).filter(|_| !text.starts_with('0')) {
        return Value::Int(number);
    }
    let plain = text == "0" || !text.strip_prefix('-').unwrap_or(text).starts_with(['0', '+']);
    text.parse().ok().filter(|_| plain).map_or_else(|| text.into(), Value::Int)
}

pub(super) fn read(
    input: &mut Input<'_>,
    model: Option<&str>,
    mut allowance: Allowance,
) -> Result<Option<History>, Error> {
    let mut history = History::new(model.unwrap_or_default());
    let mut open: FxHashMap<Value, Call> = FxHashMap::default();
    // The log has no threads, so each call takes the first that is idle.
    let mut idle = BinaryHeap::new();
    while let Some(line) = input.next_line()? {
        let event = event_of(line.text);
        if event.is_some() {
            allowance.pay(line.number, Allowance::PER_OPERATION + line.text.len())?;
        }
        match event {
            Some((id, true, call)) => {
                let (name, value) = parse_call(&line, call)?;
                let thread = idle.pop().map_or(open.len(), |Reverse(thread)| thread);
                if thread >= History::MAX_THREADS {
                    return Err(line.error(format!(
                        "more than {} calls are open at once",
                        History::MAX_THREADS
                    )));
                }
                match open.entry(word(id)) {
                    Entry::Vacant(entry) => {
                        entry.insert(Call { name, value, line: line.number, thread })
                    }
                    Entry::Occupied(entry) => {
                        return Err(line.error(format!(
                            "{} is called again, but its call on line {} has not returned",
                            entry.key(),
                            entry.get().line
                        )));
                    }
                };
            }
            Some((id, false, result)) => {
                let call = open.remove(&word(id)).ok_or_else(|| {
                    line.error(format!("a return without a call: {} is not open", word(id)))
                })?;
                let result = match (call.value.is_some(), result) {
                    (true, "") | (false, "empty") => Value::Null,
                    (true, _) => {
                        return Err(line.error(format!(
                            "{} returns nothing, not {}",
                            call.name,
                            quote(result.as_bytes())
                        )));
                    }
                    (false, "") => {
                        return Err(
                            line.error(format!("{} must return a value or `empty`", call.name))
                        );
                    }
                    (false, value) => word(value),
                };
                history.push(call.operation(line.number).returning(result))?;
                idle.push(Reverse(call.thread));
            }
            None => match object_of(line.text) {
                Some(b"atomic-queue") if model.is_none() => history.set_model("queue"),
                Some(b"atomic-stack") if model.is_none() => history.set_model("stack"),
                Some(other) if model.is_none() => {
                    return Err(line.error(format!(
                        "unknown object {}: expected atomic-queue or atomic-stack",
                        quote(other)
                    )));
                }
                _ if line.text.starts_with(b"#") || is_noise(line.text) => {}
                _ => {
                    return Err(line.error(format!(
                        "expected `[ID] call …` or `[ID] return …`, found {}",
                        quote(line.text)
                    )));
                }
            },
        }
    }

    let mut pending: Vec<Call> = open.into_values().collect();
    pending.sort_unstable_by_key(|call| call.line);
    pending.iter().try_for_each(|call| history.push(call.operation(call.line)))?;
    if !history.is_empty() && history.model().is_empty() {
        return Err(Error::new(
            Place::Whole,
            "no `# @object` comment says whether this is a queue or a stack: name the model",
        ));
    }
    Ok(Some(history).filter(|history| !history.is_empty()))
}

#[inline]
fn parse_call(line: &Line<'_>, call: &str) -> Result<(&'static str, Option<Value>), Error> {
    let (name, argument) = match call.split_once('(') {
        Some((name, rest)) => (
            name.trim_ascii_end(),
            rest.strip_suffix(')')
                .ok_or_else(|| line.error("the call lacks its `)`"))?
                .trim_ascii(),
        ),
        None => (call, ""),
    };
    let among = |names: [&'static str; 4]| names.into_iter().find(|known| *known == name);
    match (
        among(["add", "push", "enqueue", "enq"]),
        among(["remove", "pop", "dequeue", "deq"]),
        argument,
    ) {
        (Some(_), _, "" | "empty") => Err(line.error(format!("{name} needs a value"))),
        (Some(name), _, value) => Ok((name, Some(word(value)))),
        (_, Some(name), "") => Ok((name, None)),
        (_, Some(_), _) => Err(line.error(format!("{name} takes no value"))),
        _ => Err(line.error(format!(
            "unknown operation {}: expected add, push, enqueue, enq, remove, pop, dequeue or deq",
            quote(name.as_bytes())
        ))),
    }
}
