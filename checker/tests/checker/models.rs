//! The corners of the built-in models, and models of a user's own.

use ghostlin_checker::Verdict::{Linearizable, Violation};
use ghostlin_checker::{
    History, Model, Operation, Options, Refusal, Step, Value, check, check_with,
};

use crate::{report, timed};

#[test]
fn views_do_not_split_by_key() {
    // Long enough for the checker to try the keys apart, where each is fine.
    let mut history = History::new("set");
    for (thread, own, other) in [(0, 1, 2), (1, 2, 1)] {
        history
            .push(Operation::new(thread, "insert", &[own.into()]).returning(true.into()).after(&[]))
            .unwrap();
        for _ in 0..50 {
            history
                .push(
                    Operation::new(thread, "contains", &[other.into()])
                        .returning(false.into())
                        .after(&[]),
                )
                .unwrap();
        }
    }
    assert_eq!(report(&history).fault().unwrap().operations().len(), 4);
}

#[test]
fn a_sync_view_may_count_only_what_is_there() {
    let mut history = History::new("stack");
    history
        .push(Operation::new(0, "pop", &[]).returning(().into()).after(&[0]).sync(&[2]))
        .unwrap();
    let error = check(&history, &Options::default()).unwrap_err();
    assert!(error.cause().contains("`sync` counts 2 operations of thread 0"), "{error}");
}

#[test]
fn sequential_corners() {
    let cases: &[(&str, &[&str], &str, &str)] = &[
        (
            "multi-register",
            &[r#"txn [["write","x",1],["read","x",1]] -> null"#],
            r#"txn [["read","x",1],["read","y",0]] -> null"#,
            r#"txn [["read","x",0]] -> null"#,
        ),
        ("multi-register", &["cas 7 0 1 -> true"], "cas 7 0 2 -> false", "cas 7 1 2 -> false"),
        (
            "set",
            &["add 2 -> null", "add 1 -> null", "add 2 -> null"],
            "read -> [2,1]",
            "read -> [1]",
        ),
        ("set", &["insert 1 -> true"], "is_empty -> false", "is_empty -> true"),
        (
            "map",
            &["put 1 5 -> null", "put 2 5 -> null", "delete 1 -> null"],
            "contains 1 -> false",
            "contains 2 -> false",
        ),
        ("map", &["put 1 5 -> null"], "is_empty -> false", "is_empty -> true"),
        ("kv", &[r#"append 1 "a" -> null"#], "get 2 -> null", "get 1 -> null"),
        ("mutex", &["acquire -> null"], "is_locked -> true", "try_lock -> true"),
        ("mutex", &["lock -> null", "release -> null"], "try_lock -> true", "try_lock -> false"),
        ("stack", &["push 1 -> null"], "is_empty -> false", "is_empty -> true"),
    ];
    for &(model, before, right, wrong) in cases {
        for (last, verdict) in [(right, Linearizable), (wrong, Violation)] {
            let lines: Vec<String> = before
                .iter()
                .chain([&last])
                .zip(0..)
                .map(|(op, time)| format!("0 {op} @ {time}"))
                .collect();
            let history = timed(model, &lines.iter().map(String::as_str).collect::<Vec<_>>());
            assert_eq!(report(&history).verdict(), verdict, "{model}: {last}");
        }
    }
}

#[test]
fn what_a_model_does_not_know_is_an_error() {
    let error = |history: &History| check(history, &Options::default()).unwrap_err().to_string();
    assert!(
        error(&timed("stack", &["0 peek -> 1 @ 0"]))
            .starts_with(r#"operation 0: unknown operation "peek""#)
    );
    assert!(
        error(&timed("set", &["0 insert 1 -> 1 @ 0"]))
            .ends_with("insert returns true or false, not 1")
    );
    assert!(
        error(&timed("heap", &[]))
            .starts_with(r#"unknown model "heap"; the models are stack, queue"#)
    );
    let mut history = timed("queue", &[]);
    history.set_parameter("initial", 1.into());
    assert_eq!(error(&history), "the queue model takes no initial value");
}

/// Counters by key. `roll K` adds one, two or three without saying which.
struct Dice;

impl Model for Dice {
    type Op = (usize, Option<i64>);
    type State = [i64; 2];

    fn parse(&self, _: &str, args: &[Value], result: Option<&Value>) -> Result<Self::Op, String> {
        Ok((args[0].as_int().ok_or("not a key")? as usize, result.and_then(Value::as_int)))
    }

    fn initial(&self) -> [i64; 2] {
        [0; 2]
    }

    fn step(
        &self,
        totals: &mut [i64; 2],
        &(key, seen): &Self::Op,
        step: &mut Step<'_>,
    ) -> Result<(), Refusal> {
        match seen {
            Some(seen) => step.require(seen == totals[key])?,
            // The second choice exists only after one outcome of the first.
            None => totals[key] += if step.choose(2) == 0 { 1 } else { 2 + step.choose(2) as i64 },
        }
        Ok(())
    }

    fn is_read_only(&self, (_, seen): &Self::Op) -> bool {
        seen.is_some()
    }

    fn partition(&self, (key, _): &Self::Op) -> Option<Value> {
        Some((*key).into())
    }
}

#[test]
fn every_nondeterministic_choice_is_tried() {
    for total in 1..8 {
        let read = format!("0 total 0 -> {total} @ 5 6");
        let history = timed(
            "dice",
            &["0 roll 0 -> null @ 0 1", "1 roll 0 -> null @ 0 3", "2 roll 1 -> null @ 0 9", &read],
        );
        let verdict = check_with(&history, &Dice, &Options::default()).unwrap().verdict();
        assert_eq!(
            verdict,
            if (2..=6).contains(&total) { Linearizable } else { Violation },
            "{total}"
        );
    }
}

/// A counter that breaks the trait's rules in one of two ways.
struct Careless {
    claims_read_only: bool,
}

impl Model for Careless {
    type Op = i64;
    type State = i64;

    fn parse(&self, _: &str, _: &[Value], result: Option<&Value>) -> Result<i64, String> {
        Ok(result.and_then(Value::as_int).ok_or("not a count")?)
    }

    fn initial(&self) -> i64 {
        0
    }

    fn step(&self, count: &mut i64, seen: &i64, step: &mut Step<'_>) -> Result<(), Refusal> {
        *count += 1;
        step.require(count == seen)
    }

    fn is_read_only(&self, _: &i64) -> bool {
        self.claims_read_only
    }
}

#[test]
fn a_careless_model_gets_no_false_pass() {
    let check = |lines, claims_read_only| {
        check_with(&timed("counter", lines), &Careless { claims_read_only }, &Options::default())
    };
    assert_eq!(
        check(&["0 next -> 2 @ 0 1", "1 next -> 1 @ 0 2"], false).unwrap().verdict(),
        Linearizable
    );
    // The refused step counts too, so the sweep and the search reach 2 where a replay reaches 1.
    let error = check(&["0 next -> 3 @ 0 1", "1 next -> 2 @ 0 2"], true).unwrap_err();
    assert!(error.cause().starts_with("the verifier refused"), "{error}");
}
