//! Registers that do not start where the model does.
//!
//! Many tests set their registers up at 0, and nothing in the history says so. The first read then
//! looks like the fault, and hides a real one.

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
    let is_register = matches!(history.model(), "cas-register" | "register" | "multi-register");
    let is_given = history.parameter("initial").is_some_and(|initial| !initial.is_null());
    let Some(culprit) = report.fault().map(|fault| fault.culprit()) else { return report };
    if !is_register || is_given || !history.is_from_a_file() {
        return report;
    }
    let returned = |op: usize| (history.rows()[op].ret, op);
    let first = (0..history.len()).filter(|&op| !found_by(history, op).is_empty());
    let mut starts = found_by(history, culprit);
    starts.extend(
        first.min_by_key(|&op| returned(op)).map_or(Vec::new(), |op| found_by(history, op)),
    );
    starts.dedup();

    let mut further = None;
    for start in starts.into_iter().take(MOST_STARTS) {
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

const MOST_STARTS: usize = 3;

/// The values other than null that `op` found in registers.
fn found_by(history: &History, op: usize) -> Vec<&Value> {
    fn read(step: &Value) -> Option<&Value> {
        let [kind, _, seen] = step.as_list()? else { return None };
        matches!(kind.as_str(), Some("r" | "read")).then_some(seen)
    }
    let mut found = match (history.name_of(op), history.args_of(op), history.result_of(op)) {
        ("read", _, Some(seen)) | ("cas", [.., seen, _], Some(Value::Bool(true))) => vec![seen],
        ("txn", [.., Value::List(steps)], Some(_)) => steps.iter().filter_map(read).collect(),
        _ => Vec::new(),
    };
    found.retain(|value| !value.is_null());
    found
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
