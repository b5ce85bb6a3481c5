//! Histories too long for brute force, whose verdicts are known by construction.

use std::time::Duration;

use fastrand::Rng;
use ghostlin_checker::{History, Method, Operation, Options, Value, Verdict, check};

use crate::support::simulate::{Plan, Run};
use crate::{report, rounds};

fn run(plan: Plan) -> Run {
    plan.run(&mut Rng::with_seed(1))
}

/// The first operation in the last third of `run` that satisfies `wanted`.
fn late(run: &Run, wanted: impl Fn(usize) -> bool) -> usize {
    (run.ops.len() * 2 / 3..run.ops.len()).find(|&op| wanted(op)).unwrap()
}

#[test]
fn monitors_order_long_runs_with_pending_operations() {
    for seed in 0..rounds(12) {
        let rng = &mut Rng::with_seed(seed);
        for model in ["stack", "queue"] {
            let plan = Plan {
                pending: [0.0, 0.001, 0.02][seed as usize % 3],
                ..Plan::new(model, 10_000, rng.usize(2..17))
            };
            let report =
                check(&plan.run(rng).history(), &Options::default().memory(1 << 20)).unwrap();
            assert_eq!(
                (report.verdict(), report.method()),
                (Verdict::Linearizable, Method::Monitor),
                "seed {seed}: {plan:?}"
            );
        }
    }
}

#[test]
fn two_swapped_results_shrink_to_two_values() {
    for (model, pending) in [("stack", 0.0), ("queue", 0.0), ("stack", 0.001), ("queue", 0.001)] {
        let mut run = run(Plan { pending, ..Plan::new(model, 30_000, 8) });
        let took = |op: usize| {
            run.ops[op].name == "pop" && matches!(run.ops[op].result, Some(Value::Int(_)))
        };
        let first = late(&run, took);
        let second = late(&run, |op| op > first + 200 && took(op));
        let (a, b) = (run.ops[first].result.clone(), run.ops[second].result.clone());
        (run.ops[first].result, run.ops[second].result) = (b, a);

        let report = report(&run.history());
        let fault = report.fault().unwrap();
        assert!(fault.operations().len() <= 6, "{model}: {fault:?}");
        assert!(fault.operations().iter().any(|op| [first, second].contains(op)));
        assert!(
            fault.prefix().len() + 100 > first,
            "{model}: {} before {first}",
            fault.prefix().len()
        );
    }
}

#[test]
fn a_missing_synchronisation_in_a_long_recording_is_a_violation() {
    for (model, name, sentence) in [
        ("stack", "pop", "push"),
        ("queue", "pop", "push"),
        ("mutex", "try_lock", "unlock"),
        ("set", "remove", "insert"),
    ] {
        let mut run = run(Plan { views: true, commits: true, ..Plan::new(model, 40_000, 8) });
        assert_eq!(report(&run.history()).placements().searches, 0);
        let succeeded = |op: usize| {
            run.ops[op].name == name
                && !matches!(run.ops[op].result, Some(Value::Null | Value::Bool(false)))
        };
        let culprit = late(&run, succeeded);
        run.ops[culprit].sync.fill(0);

        let report = report(&run.history());
        assert!(
            report.reason().unwrap().contains(&format!("without synchronising with {sentence}")),
            "{model}: {report}"
        );
        let fault = report.fault().unwrap();
        assert_eq!(fault.culprit(), culprit);
        assert!(fault.operations().len() <= 8, "{model}: {fault:?}");
    }
}

#[test]
fn a_stale_read_in_a_long_history_shrinks_to_what_it_saw_and_missed() {
    for model in ["cas-register", "multi-register", "map", "kv"] {
        let mut run = run(Plan {
            values: if model == "cas-register" { 0 } else { 5 },
            ..Plan::new(model, 25_000, 5)
        });
        assert_eq!(report(&run.history()).verdict(), Verdict::Linearizable);
        let is_read = |op: usize| matches!(run.ops[op].name, "read" | "get");
        let culprit = late(&run, is_read);
        let earlier = (0..culprit - 500)
            .rfind(|&op| is_read(op) && run.ops[op].args == run.ops[culprit].args)
            .unwrap();
        run.ops[culprit].result = if matches!(model, "kv" | "cas-register") {
            run.ops[earlier].result.clone()
        } else {
            Some(99.into())
        };

        let report = report(&run.history());
        let fault = report.fault().unwrap();
        assert_eq!(fault.culprit(), culprit, "{model}");
        assert!(fault.operations().len() <= 12, "{model}: {fault:?}");
    }
}

#[test]
fn a_few_repeated_values_do_not_need_the_search() {
    for model in ["stack", "queue"] {
        let mut run = run(Plan { values: 20_000, ..Plan::new(model, 10_000, 4) });
        assert_eq!(report(&run.history()).method(), Method::Monitor);
        let culprit =
            late(&run, |op| run.ops[op].name == "pop" && run.ops[op].result != Some(Value::Null));
        run.ops[culprit].result = Some(Value::Null);
        let report = report(&run.history());
        assert_eq!((report.verdict(), report.method()), (Verdict::Violation, Method::Monitor));
    }
}

#[test]
fn hundreds_of_timed_out_writes_do_not_hide_a_violation() {
    let mut run = run(Plan { pending: 0.03, ..Plan::new("cas-register", 10_000, 5) });
    assert_eq!(report(&run.history()).verdict(), Verdict::Linearizable);
    let culprit = late(&run, |op| run.ops[op].name == "read" && run.ops[op].result.is_some());
    run.ops[culprit].result = Some(99.into());
    let report = report(&run.history());
    let fault = report.fault().unwrap();
    assert!(fault.culprit() == culprit && fault.operations().len() <= 8, "{fault:?}");
}

#[test]
fn partitions_give_one_verdict_on_any_number_of_threads() {
    let history = run(Plan { values: 500, ..Plan::new("set", 25_000, 16) }).history();
    let orders = [1, 4].map(|threads| {
        check(&history, &Options::default().threads(threads)).unwrap().omo().unwrap().clone()
    });
    assert_eq!(orders[0], orders[1]);
}

/// Forty pushes at once, of values that repeat, and then a pop that no order explains.
fn hopeless() -> History {
    let mut history = History::new("queue");
    for thread in 0..40 {
        history
            .push(
                Operation::new(thread, "push", &[(thread / 2).into()])
                    .returning(Value::Null)
                    .times(0, 1),
            )
            .unwrap();
    }
    history.push(Operation::new(0, "pop", &[]).returning(Value::Null).times(2, 3)).unwrap();
    history
}

#[test]
fn a_budget_that_runs_out_gives_unknown() {
    let budgets = [
        (Options::default().memory(1 << 20), "memory"),
        (Options::default().timeout(Duration::from_millis(20)), "time"),
    ];
    for (options, budget) in budgets {
        let report = check(&hopeless(), &options).unwrap();
        assert_eq!(report.verdict(), Verdict::Unknown);
        assert_eq!(report.reason().unwrap(), format!("the search ran out of {budget}"));
    }
}

#[test]
fn a_hard_key_does_not_hide_a_violation_of_another() {
    let mut history = History::new("map");
    for thread in 0..40 {
        history
            .push(
                Operation::new(thread, "put", &[0.into(), thread.into()])
                    .returning(Value::Null)
                    .times(0, 1),
            )
            .unwrap();
    }
    history.push(Operation::new(0, "get", &[0.into()]).returning(99.into()).times(2, 3)).unwrap();
    history.push(Operation::new(0, "get", &[1.into()]).returning(99.into()).times(4, 5)).unwrap();
    assert_eq!(report(&history).verdict(), Verdict::Violation);
}
