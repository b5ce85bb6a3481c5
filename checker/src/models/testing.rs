//! Short histories for the tests of the models.

use crate::{History, Operation, Options, Value, Verdict, check};

/// `model` may be followed by a parameter and its value. Calls are like `accept 2 = 1`, with values
/// in JSON, a result that is null unless given, and `= ?` for none.
///
/// Each call has a thread of its own. It follows the one before in real time, unless it starts with
/// `&`: then the two overlap. It synchronises with every call that starts before it returns, unless
/// it has a `!`: then with none.
pub fn verdict(model: &str, calls: &str) -> Result<Verdict, String> {
    let value = |word: &str| word.parse::<Value>().unwrap();
    let header: Vec<_> = model.split(' ').collect();
    let mut history = History::new(header[0]);
    if let [_, name, given] = header[..] {
        history.set_parameter(name, value(given));
    }
    let calls: Vec<_> = calls.split("; ").collect();
    let time = |of: usize| calls[..=of].iter().filter(|call| !call.starts_with('&')).count() as u64;
    for (thread, text) in calls.iter().enumerate() {
        let (call, result) = text.split_once(" = ").unwrap_or((text, "null"));
        let sees = |other| other == thread || !call.contains('!') && time(other) <= time(thread);
        let sync: Vec<u32> = (0..calls.len()).map(|other| sees(other).into()).collect();
        let mut words = call.trim_start_matches(['&', '!']).split(' ');
        let (name, args): (_, Vec<_>) = (words.next().unwrap(), words.map(value).collect());
        let operation = Operation::new(thread, name, &args).times(time(thread), time(thread));
        let operation = match result {
            "?" => operation,
            result => operation.returning(value(result)).sync(&sync),
        };
        history.push(operation.after(&[])).unwrap();
    }
    let report = check(&history, &Options::default()).map_err(|error| error.to_string())?;
    Ok(report.verdict())
}

/// After `before`, the model accepts `right` and refuses `wrong`.
#[track_caller]
pub fn assert_rule(model: &str, before: &str, right: &str, wrong: &str) {
    for (last, expected) in [(right, Verdict::Linearizable), (wrong, Verdict::Violation)] {
        let calls = format!("{before}; {last}");
        assert_eq!(verdict(model, &calls), Ok(expected), "{calls}");
    }
}

#[track_caller]
pub fn assert_refused(model: &str, calls: &str, cause: &str) {
    let result = verdict(model, calls);
    assert!(result.as_ref().is_err_and(|error| error.contains(cause)), "{calls}: {result:?}");
}

/// Each history is sound, and stops being so when `fault` replaces its last call.
#[track_caller]
pub fn assert_rules(model: &str, rules: &[(&str, &str)]) {
    for (sound, fault) in rules {
        let (before, last) = sound.rsplit_once("; ").unwrap();
        assert_rule(model, before, last, fault);
    }
}
