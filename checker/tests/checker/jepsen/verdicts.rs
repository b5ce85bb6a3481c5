//! Short runs held to trying every order, and long ones whose verdicts are known by construction.

use fastrand::Rng;
use ghostlin_checker::{
    History, Model, Operation, Options, Reader, Refusal, Step, Value, Verdict, check, check_with,
};

use super::runs::{Kind, Run, Shape};
use super::spellings;
use crate::{report, rounds};

fn read(run: &Run, model: &str, spelling: usize) -> History {
    Reader::new().model(model).read(spellings(&run.entries())[spelling].as_bytes()).unwrap()
}

fn agrees_with_brute_force(kind: Kind, model: &str) {
    let mut violations = 0;
    for seed in 0..rounds(3_000) {
        let rng = &mut Rng::with_seed(seed);
        let shape = Shape {
            kind,
            clients: rng.usize(2..7),
            operations: rng.usize(3..12),
            keys: rng.usize(..5).saturating_sub(2),
            values: if matches!(kind, Kind::Set | Kind::Queue) && rng.u8(..4) > 0 {
                0
            } else {
                rng.i64(1..5)
            },
            timeouts: [0.0, 0.1, 0.4][rng.usize(..3)],
        };
        let mut run = shape.run(rng);
        (0..rng.u8(..6)).for_each(|_| run.disturb(rng));
        if run.ops.iter().all(|op| op.ending != "ok")
            || run.ops.iter().all(|op| !matches!(op.f, "read" | "dequeue" | "drain" | "acquire"))
        {
            continue;
        }
        let history = read(&run, model, seed as usize % 4);
        let (report, failing) = (report(&history), run.failing_keys());
        let context = || format!("seed {seed}: {report}\n{}", spellings(&run.entries())[1]);

        let expected = if failing.is_empty() { Verdict::Linearizable } else { Verdict::Violation };
        assert_eq!(report.verdict(), expected, "{}", context());
        if shape.keys > 0 {
            let failing: Vec<Value> = failing.into_iter().map(Value::from).collect();
            assert_eq!(report.failing_keys(), failing, "{}", context());
        }
        if let Some(fault) = report.fault() {
            assert!(fault.operations().contains(&fault.culprit()), "{}", context());
            violations += 1;
        }
        let order =
            report.omo().map_or_else(|| report.fault().unwrap().prefix(), |omo| omo.order());
        let mut latest_call = 0;
        for (call, ret) in order.iter().map(|&op| history.times_of(op).unwrap()) {
            assert!(ret.is_none_or(|ret| ret >= latest_call), "{}", context());
            latest_call = latest_call.max(call);
        }
    }
    assert!(violations > rounds(150), "only {violations} violations");
}

#[test]
fn short_registers_and_locks() {
    agrees_with_brute_force(Kind::Register, "cas-register");
    agrees_with_brute_force(Kind::Lock, "mutex");
}

#[test]
fn short_counters() {
    agrees_with_brute_force(Kind::Counter, "counter");
    agrees_with_brute_force(Kind::TwoWayCounter, "counter");
}

#[test]
fn short_sets() {
    agrees_with_brute_force(Kind::Set, "set");
}

#[test]
fn short_queues_with_drains() {
    agrees_with_brute_force(Kind::Queue, "queue");
}

/// The small budget stands in for a limit on time: a search that blows up ends as unknown.
#[test]
fn thirty_clients_with_timeouts() {
    let judge = |run: &Run| {
        let history = History::read(spellings(&run.entries())[0].as_bytes()).unwrap();
        check(&history, &Options::default().memory(64 << 20)).unwrap()
    };
    for (kind, keys, values, f) in [
        (Kind::Register, 0, 5, "read"),
        (Kind::Register, 0, 0, "read"),
        (Kind::Register, 3, 5, "read"),
        (Kind::Counter, 0, 5, "read"),
        (Kind::TwoWayCounter, 0, 5, "read"),
        (Kind::Set, 0, 0, "read"),
        (Kind::Queue, 0, 0, "dequeue"),
    ] {
        for seed in 0..rounds(1) {
            let shape =
                Shape { kind, clients: 30, operations: 3_000, keys, values, timeouts: 0.03 };
            let mut run = shape.run(&mut Rng::with_seed(seed));
            assert_eq!(judge(&run).verdict(), Verdict::Linearizable, "seed {seed}: {shape:?}");

            // A result from long ago, or where values repeat, one that nobody wrote.
            let reports = |&op: &usize| {
                run.ops[op].f == f && run.ops[op].ending == "ok" && !run.ops[op].seen.is_empty()
            };
            let [early, late] = [2_000, 2_600].map(|from| (from..).find(reports).unwrap());
            run.ops[late].seen = if kind == Kind::Register && values > 0 {
                vec![9]
            } else {
                run.ops[early].seen.clone()
            };
            let report = judge(&run);
            let fault =
                report.fault().unwrap_or_else(|| panic!("seed {seed}: {shape:?}: {report}"));
            assert!(fault.operations().len() <= 8, "seed {seed}: {shape:?}: {report}");
        }
    }
}

#[test]
fn queues_that_many_clients_drain_at_once_need_no_search() {
    for seed in 0..rounds(200) {
        let shape = Shape {
            kind: Kind::Queue,
            clients: 12,
            operations: 150,
            keys: 0,
            values: 0,
            timeouts: 0.05,
        };
        let report = report(&read(&shape.run(&mut Rng::with_seed(seed)), "queue", 0));
        assert_eq!(
            (report.verdict(), report.method()),
            (Verdict::Linearizable, ghostlin_checker::Method::Monitor),
            "seed {seed}"
        );
    }
}

#[test]
fn a_lock_of_thirty_clients() {
    let shape = Shape {
        kind: Kind::Lock,
        clients: 30,
        operations: 2_000,
        keys: 0,
        values: 0,
        timeouts: 0.0,
    };
    let mut run = shape.run(&mut Rng::with_seed(1));
    assert_eq!(report(&read(&run, "mutex", 0)).verdict(), Verdict::Linearizable);
    let releases = run.ops[1_500..].iter_mut().filter(|op| op.f == "release" && op.ending == "ok");
    releases.take(2).for_each(|op| op.ending = "fail");
    assert_eq!(report(&read(&run, "mutex", 0)).verdict(), Verdict::Violation);
}

/// The search merges this model's states, and is held here to one that does not.
#[test]
fn short_versioned_registers() {
    struct Unmerged;

    impl Model for Unmerged {
        /// What it found, what it stored, and the version after it.
        type Op = (Option<Value>, Option<Value>, Option<i64>);
        type State = (i64, Value);

        fn parse(
            &self,
            _: &str,
            args: &[Value],
            result: Option<&Value>,
        ) -> Result<Self::Op, String> {
            Ok(match (args, result.and_then(Value::as_list)) {
                ([], seen) => {
                    (seen.map(|it| it[1].clone()), None, seen.and_then(|it| it[0].as_int()))
                }
                ([old @ .., new], _) => {
                    (old.first().cloned(), Some(new.clone()), result.and_then(Value::as_int))
                }
            })
        }

        fn initial(&self) -> Self::State {
            (0, Value::Null)
        }

        fn step(
            &self,
            state: &mut Self::State,
            op: &Self::Op,
            step: &mut Step<'_>,
        ) -> Result<(), Refusal> {
            let next = op.1.clone().map_or(state.clone(), |new| (state.0 + 1, new));
            step.require(
                op.0.iter().all(|it| *it == state.1) && op.2.iter().all(|&it| it == next.0),
            )?;
            *state = next;
            Ok(())
        }
    }

    let mut passes = 0;
    for seed in 0..rounds(10_000) {
        let (rng, mut history) = (&mut Rng::with_seed(seed), History::new("versioned-register"));
        for thread in 0..6 {
            let (call, values) = (rng.u64(..8), [0; 2].map(|_| Value::from(rng.u8(..2))));
            let version = Value::from(rng.bool().then(|| call / 2 + rng.u64(..2)));
            let seen = Value::List(vec![version.clone(), values[0].clone()]);
            let calls = [("read", 0, seen), ("write", 1, version.clone()), ("cas", 2, version)];
            let (name, arity, result) = rng.choice(calls).unwrap();
            let operation = Operation::new(thread, name, &values[..arity]).times(call, call + 2);
            history.push(if rng.bool() { operation.returning(result) } else { operation }).unwrap();
        }
        let expected =
            check_with(&history, &Unmerged, &Options::default().explain(false)).unwrap().verdict();
        assert_eq!(report(&history).verdict(), expected, "seed {seed}");
        passes += u64::from(expected == Verdict::Linearizable);
    }
    assert!((rounds(1_000)..rounds(9_000)).contains(&passes), "{passes}");
}
