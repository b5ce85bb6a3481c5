//! Every path, held to trying every order.

use fastrand::Rng;
use ghostlin_checker::{Method, Verdict};

use crate::support::simulate::{Plan, Run};
use crate::{report, rounds};

/// Checks `cases` disturbed runs, and that each of `expected` came up in at least 1% of them.
fn agree(cases: u64, expected: &[(Method, Verdict)], plan: impl Fn(&mut Rng) -> Plan) {
    let mut seen = vec![0; expected.len()];
    for seed in 0..rounds(cases) {
        let rng = &mut Rng::with_seed(seed);
        let mut run = plan(rng).run(rng);
        (0..rng.u8(..5)).for_each(|_| run.disturb(rng));
        let outcome = judge(&run).unwrap_or_else(|wrong| {
            let mut file = Vec::new();
            run.history().write(&mut file).unwrap();
            panic!("seed {seed}: {wrong}\n{}", String::from_utf8_lossy(&file))
        });
        seen.iter_mut()
            .zip(expected)
            .for_each(|(count, expected)| *count += u64::from(*expected == outcome));
    }
    assert!(seen.iter().all(|&count| count * 100 >= rounds(cases)), "{seen:?} of {expected:?}");
}

fn judge(run: &Run) -> Result<(Method, Verdict), String> {
    let history = run.history();
    let report = report(&history);
    let everything: Vec<usize> = (0..history.len()).collect();
    let require =
        |holds: bool, what: &str| holds.then_some(()).ok_or_else(|| format!("{what}: {report:?}"));
    let expected =
        if run.can_order(&everything) { Verdict::Linearizable } else { Verdict::Violation };
    require(report.verdict() == expected, "wrong verdict")?;
    if let Some(omo) = report.omo() {
        require(run.may_start_with(&everything, omo.order()), "invalid order")?;
    }
    if let Some(fault) = report.fault() {
        require(!run.can_order(fault.operations()), "the operations at fault have an order")?;
        require(fault.operations().contains(&fault.culprit()), "the culprit is not among them")?;
        let same_key =
            |op: &usize| history.args_of(*op).first() == history.args_of(fault.culprit()).first();
        let part: Vec<usize> = everything.iter().copied().filter(same_key).collect();
        require(
            [&everything, &part].iter().any(|members| run.may_start_with(members, fault.prefix())),
            "invalid prefix",
        )?;
    }
    Ok((report.method(), report.verdict()))
}

fn small(rng: &mut Rng, models: &[&'static str]) -> Plan {
    let mut plan = Plan::new(models[rng.usize(..models.len())], rng.usize(2..11), rng.usize(2..5));
    plan.pending = [0.0, 0.1, 0.4][rng.usize(..3)];
    plan
}

const fn both(method: Method) -> [(Method, Verdict); 2] {
    [(method, Verdict::Linearizable), (method, Verdict::Violation)]
}

const ALL: &[&str] =
    &["stack", "queue", "set", "map", "kv", "cas-register", "multi-register", "mutex"];

#[test]
fn the_queue_monitor() {
    agree(15_000, &both(Method::Monitor), |rng| Plan {
        operations: rng.usize(2..15),
        ..small(rng, &["queue"])
    });
}

#[test]
fn the_stack_monitor() {
    agree(15_000, &both(Method::Monitor), |rng| Plan {
        operations: rng.usize(2..15),
        ..small(rng, &["stack"])
    });
}

#[test]
fn monitors_with_tied_times_views_and_lengths() {
    agree(10_000, &both(Method::Monitor), |rng| Plan {
        events_per_tick: rng.u64(1..8),
        views: rng.bool(),
        lengths: rng.bool(),
        ..small(rng, &["stack", "queue"])
    });
}

#[test]
fn monitors_and_the_search_with_repeated_values() {
    let expected = [&both(Method::Monitor)[..], &[(Method::Search, Verdict::Violation)]].concat();
    agree(10_000, &expected, |rng| Plan {
        values: rng.u32(2..8),
        operations: rng.usize(6..13),
        ..small(rng, &["stack", "queue"])
    });
}

#[test]
fn the_search_of_queues_and_stacks_over_views() {
    agree(10_000, &both(Method::Search), |rng| Plan {
        views: true,
        times: false,
        lengths: rng.bool(),
        ..small(rng, &["stack", "queue"])
    });
}

#[test]
fn the_search_in_real_time() {
    agree(20_000, &both(Method::Search), |rng| Plan {
        values: rng.u32(1..4),
        events_per_tick: rng.u64(1..6),
        lengths: rng.bool(),
        ..small(rng, ALL)
    });
}

#[test]
fn the_search_with_many_pending_writes() {
    agree(10_000, &both(Method::Search), |rng| Plan {
        values: 3,
        pending: 0.6,
        ..Plan::new("cas-register", 11, rng.usize(1..4))
    });
}

#[test]
fn the_search_over_views() {
    agree(15_000, &both(Method::Search), |rng| Plan {
        values: rng.u32(..3),
        views: true,
        times: rng.u8(..4) == 0,
        lengths: rng.bool(),
        ..small(rng, ALL)
    });
}

#[test]
fn the_rules_with_true_and_false_hints() {
    let expected = [(Method::Rules, Verdict::Linearizable), (Method::Search, Verdict::Violation)];
    agree(15_000, &expected, |rng| {
        let times = rng.bool();
        Plan {
            values: rng.u32(..3),
            commits: true,
            times,
            views: !times || rng.bool(),
            ..small(rng, ALL)
        }
    });
}
