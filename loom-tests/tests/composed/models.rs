//! Each rule of the three models refuses a history that breaks it.

use ghostlin::checker::{Error, History, Operation, Options, check};
use ghostlin::{Value, Verdict};

fn value(word: &str) -> Value {
    match word {
        "-" => Value::Null,
        "true" | "false" => (word == "true").into(),
        _ if word.contains(',') => Value::List(word.split(',').map(value).collect()),
        _ => word.parse::<i64>().unwrap().into(),
    }
}

/// Checks calls such as `accept 2 = 1`, each on its own thread and in real-time order. Each has
/// synchronised with all the calls before it, unless it starts with `!`: then with none.
fn verdict(model: &str, calls: &str) -> Result<Verdict, Error> {
    let mut history = History::new(model);
    for (thread, call) in calls.split("; ").enumerate() {
        let (call, result) = call.split_once(" = ").unwrap_or((call, "-"));
        let mut sync = vec![u32::from(!call.starts_with('!')); thread];
        sync.push(1);
        let mut words = call.trim_start_matches('!').split(' ');
        let (name, args): (_, Vec<_>) = (words.next().unwrap(), words.map(value).collect());
        let operation = Operation::new(thread, name, &args).returning(value(result));
        history.push(
            operation.times(2 * thread as u64, 2 * thread as u64 + 1).after(&[]).sync(&sync),
        )?;
    }
    Ok(check(&history, &Options::default())?.verdict())
}

/// Each history is sound, and stops being so when `fault` replaces its last call.
#[track_caller]
fn assert_rules(model: &str, rules: &[(&str, &str)]) {
    for (sound, fault) in rules {
        let faulty = format!("{}; {fault}", sound.rsplit_once("; ").unwrap().0);
        assert_eq!(verdict(model, sound).unwrap(), Verdict::Linearizable, "{sound}");
        assert_eq!(verdict(model, &faulty).unwrap(), Verdict::Violation, "{faulty}");
    }
}

#[test]
fn the_exchangers_rules() {
    let rules = [
        ("offer 1; withdraw = 1", "withdraw = 2"),
        ("offer 1; accept 2 = 1", "offer 2"),
        ("offer 1; accept 2 = 1", "!accept 2 = 1"),
        ("offer 1; accept 2 = 1; acknowledge = 2", "withdraw = 1"),
        ("offer 1; accept 2 = 1; acknowledge = 2", "acknowledge = 1"),
        ("offer 1; accept 2 = 1; acknowledge = 2", "!acknowledge = 2"),
        ("exchange 1 = 2; try_exchange 3; exchange 2 = 1", "exchange 3 = 1"),
        ("exchange 1 = 2; exchange 2 = 1", "exchange 2 = 3"),
        ("exchange 1 = 2; exchange 2 = 1", "!exchange 2 = 1"),
    ];
    assert_rules("exchanger", &rules);
}

#[test]
fn the_arcs_rules() {
    let rules = [
        ("read; drop = true", "drop = false"),
        ("clone; drop = false", "drop = true"),
        ("clone; drop = false; drop = true", "!drop = true"),
        ("clone; drop = false; try_unwrap = true", "!try_unwrap = true"),
        ("clone; drop = false; try_unwrap = true", "try_unwrap = false"),
        ("clone; drop = false; get_mut = true", "get_mut = false"),
        ("clone; drop = false; !get_mut = false", "!get_mut = true"),
        ("downgrade; get_mut = false", "get_mut = true"),
        ("downgrade; drop_weak; get_mut = true", "!get_mut = true"),
        ("downgrade; upgrade = true", "upgrade = false"),
        ("downgrade; drop = true; upgrade = false", "upgrade = true"),
        ("downgrade; drop = true; drop_weak", "read"),
        ("downgrade; try_unwrap = true; restore; upgrade = true", "!upgrade = true"),
        ("share = 2; strong_count = 3", "strong_count = 2"),
    ];
    assert_rules("arc", &rules);
}

#[test]
fn the_snapshots_rules() {
    let rules = [
        ("write 0 1; write 1 2; scan = 1,2", "scan = -,2"),
        ("write 0 1; write 0 2; scan = 2,-", "scan = 1,-"),
        ("write 1 1; scan = -,1", "!scan = -,1"),
    ];
    assert_rules("snapshot", &rules);
}

#[test]
fn malformed_operations_are_named() {
    for (model, calls, cause) in [
        ("snapshot", "write 2 1; scan = -,-", "there is no slot 2 among 2"),
        ("snapshot", "scan = -,-; scan = -,-,-", "scan returns a list of 2 values"),
        ("snapshot", "write 0 1", "needs the parameter `slots`"),
        ("exchanger", "exchange - = 1", "null cannot be exchanged"),
        ("arc", "drop", "drop returns true or false"),
    ] {
        let error = verdict(model, calls).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
