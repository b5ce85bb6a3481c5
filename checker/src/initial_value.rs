//! Registers that do not start where the model does.
//!
//! Many tests set their registers up at 0, and nothing in the history says so. The first read then
//! looks like the fault, and hides a real one.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::search::Budget;
use crate::{History, Report, Value, Verdict};

/// Says so in `report`, a violation, if another start explains the history or more of it. The verdict
/// stays. `check_from` checks the history from that start.
pub(crate) fn reconsider(
    history: &History,
    mut report: Report,
    budget: &Budget,
    check_from: impl Fn(&Value, &Budget) -> Option<Report>,
) -> Report {
    let is_register = matches!(
        history.model(),
        "cas-register" | "register" | "multi-register" | "versioned-register"
    );
    let is_given = history.parameter("initial").is_some_and(|initial| !initial.is_null());
    let Some(culprit) = report.fault().map(|fault| fault.culprit()) else { return report };
    if !is_register || is_given || !history.is_from_a_file() {
        return report;
    }
    let returned = |op: usize| (history.rows()[op].ret, op);

    let mut further = None;
    for start in likely_starts(history, culprit) {
        // The first check may have ended at the first read, so this one must not be left to run on.
        let ration = budget.ration(4096 + history.len() as u64 / 16);
        let Some(mut other) = check_from(start, &ration) else { continue };
        let (failing, still_failing) = (report.failing_keys(), other.failing_keys());
        let flag = format!("--initial {}", shell_word(start));
        match (other.verdict(), other.fault()) {
            (Verdict::Linearizable, _) => {
                report.add_to_reason(&format!("; the history passes with {flag}"));
                return report;
            }
            (_, Some(fault))
                if still_failing.iter().all(|key| failing.binary_search(key).is_ok())
                    && (still_failing.len() < failing.len()
                        || returned(fault.culprit()) > returned(culprit)) =>
            {
                let others = match failing.len() {
                    count if count > still_failing.len() => format!("{count} keys fail"),
                    _ => format!("line {} fails first", history.line_of(culprit).unwrap_or(0)),
                };
                other.add_to_reason(&format!("; this assumes {flag}, without which {others}"));
                other.assumed_initial = Some(start.clone());
                // Like the verdict, these are of the history as it was given.
                if let Some((keys, given)) = other.keys.as_mut().zip(report.keys.as_ref()) {
                    (keys.failing, keys.undecided) =
                        (given.failing.clone(), given.undecided.clone());
                }
                further = further.or(Some(other));
            }
            _ => {}
        }
    }
    further.unwrap_or(report)
}

/// What an operation that returned did to one register.
struct Access<'a> {
    /// The key of its object if that has one, and its key in a transaction.
    register: (&'a [Value], Option<&'a Value>),
    found: Option<&'a Value>,
    writes: bool,
}

fn accesses(history: &History, op: usize) -> Vec<Access<'_>> {
    let plain = |key, found, writes| vec![Access { register: (key, None), found, writes }];
    let has_versions = history.model() == "versioned-register";
    match (history.name_of(op), history.args_of(op), history.result_of(op)) {
        ("read", key, Some(Value::List(seen))) if has_versions => plain(key, seen.last(), false),
        ("cas", [key @ .., old, _], Some(_)) if has_versions => plain(key, Some(old), true),
        ("read", key, seen @ Some(_)) => plain(key, seen, false),
        ("write", [key @ .., _], Some(_)) => plain(key, None, true),
        ("cas", [key @ .., old, _], Some(Value::Bool(true))) => plain(key, Some(old), true),
        ("txn", [key @ .., Value::List(steps)], Some(_)) => {
            let steps = steps.iter().filter_map(|step| step.as_list()?.as_array());
            let accesses = steps.map(|[kind, register, value]| {
                let writes = matches!(kind.as_str(), Some("w" | "write"));
                Access {
                    register: (key, Some(register)),
                    found: (!writes).then_some(value),
                    writes,
                }
            });
            accesses.collect()
        }
        _ => Vec::new(),
    }
}

/// A few values that were found in the object of `culprit` before a write had surely replaced its
/// initial one. No other start can change anything.
fn likely_starts(history: &History, culprit: usize) -> Vec<&Value> {
    const MOST: usize = 3;
    let object = accesses(history, culprit).first().map(|access| access.register.0);
    let of_op = |op| accesses(history, op).into_iter().map(move |access| (op, access));
    let mut all: Vec<_> = (0..history.len())
        .flat_map(of_op)
        .filter(|(_, it)| Some(it.register.0) == object)
        .collect();
    let mut written = FxHashMap::default();
    for (op, access) in all.iter().filter(|(_, access)| access.writes) {
        let first = written.entry(access.register).or_insert(u64::MAX);
        *first = history.rows()[*op].ret.min(*first);
    }
    all.retain(|(op, it)| {
        written.get(&it.register).is_none_or(|&ret| history.rows()[*op].call <= ret)
    });
    all.sort_by_key(|&(op, _)| op != culprit);
    let found = all.into_iter().filter_map(|(_, access)| access.found.filter(|it| !it.is_null()));
    IndexSet::<_, FxBuildHasher>::from_iter(found).into_iter().take(MOST).collect()
}

/// `value` as it must be typed.
fn shell_word(value: &Value) -> String {
    let json = serde_json::to_string(value).unwrap_or_default();
    let escape = |c: char| match c {
        _ if c.is_control() || c == '\'' => format!("\\u{:04x}", u32::from(c)),
        _ => c.into(),
    };
    match value {
        Value::Int(_) | Value::Bool(_) => json,
        _ => crate::clip::clip(format!("'{}'", json.chars().map(escape).collect::<String>()), 100),
    }
}
