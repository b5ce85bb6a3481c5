//! The streaming checker on the structures' own models, whose runs the simulator cannot make. A
//! queue's run gives the times and the commit points, and the operations are played again in
//! commit order on an object of the other kind.

use std::collections::{BTreeMap, VecDeque};

use fastrand::Rng;
use ghostlin_checker::{Value, Verdict};

use crate::stream::{Feed, history, verdict};
use crate::support::simulate::{Op, Plan, Run};
use crate::{report, rounds};

#[derive(Default)]
struct Object {
    items: VecDeque<i64>,
    entries: BTreeMap<i64, i64>,
    /// The `Arc`s beyond the first, which is never dropped.
    others: i64,
}

impl Object {
    fn play(&mut self, model: &str, fresh: i64, rng: &mut Rng) -> (&'static str, Vec<i64>, Value) {
        let (Self { items, entries, others }, key) = (self, rng.i64(0..2));
        let pair = |first: Value, second: Value| Value::List(vec![first, second]);
        let has_room = items.len() < 2;
        match (model, rng.u8(..4)) {
            ("bounded-queue", 0) => {
                items.extend(has_room.then_some(fresh));
                ("push", vec![fresh], has_room.into())
            }
            ("bounded-queue", 1) => {
                items.push_back(fresh);
                ("force_push", vec![fresh], items.pop_front_if(|_| !has_room).into())
            }
            ("bounded-queue", 2) => ("pop", vec![], items.pop_front().into()),
            ("bounded-queue", _) => ("len", vec![], items.len().into()),
            ("ordered-map", 0) => {
                ("insert", vec![key, fresh], pair(true.into(), entries.insert(key, fresh).into()))
            }
            ("ordered-map", 1) => ("remove", vec![key], entries.remove(&key).into()),
            ("ordered-map", 2) => ("get", vec![key], entries.get(&key).copied().into()),
            ("ordered-map", _) => {
                let first = entries.first_key_value();
                ("front", vec![], first.map(|(&key, &it)| pair(key.into(), it.into())).into())
            }
            ("snapshot", 0 | 1) => {
                entries.insert(key, fresh);
                ("write", vec![key, fresh], Value::Null)
            }
            ("snapshot", _) => {
                ("scan", vec![], Vec::from([0, 1].map(|slot| entries.get(&slot).copied())).into())
            }
            ("arc", 0) => {
                *others += 1;
                ("clone", vec![], Value::Null)
            }
            ("arc", 1 | 2) if *others > 0 => {
                *others -= 1;
                ("drop", vec![], false.into())
            }
            ("arc", _) => ("strong_count", vec![], (*others + 1).into()),
            _ => ("try_exchange", vec![fresh], Value::Null),
        }
    }
}

fn replayed(model: &'static str, rng: &mut Rng) -> Run {
    let plan = Plan { commits: true, ..Plan::new("queue", rng.usize(2..40), rng.usize(1..=3)) };
    let mut ops = plan.run(rng).ops;
    let mut order: Vec<&mut Op> = ops.iter_mut().collect();
    order.sort_by_key(|op| op.commit);
    let mut object = Object { others: 1, ..Object::default() };
    for (op, fresh) in order.iter_mut().zip(1..) {
        let (name, args, result) = object.play(model, fresh, rng);
        (op.name, op.args, op.result) =
            (name, args.into_iter().map(Value::Int).collect(), Some(result));
    }
    for pair in order.chunks_exact_mut(2).filter(|_| model == "exchanger") {
        if pair[1].call <= pair[0].ret {
            (pair[0].result, pair[1].result) =
                (pair[1].args.first().cloned(), pair[0].args.first().cloned());
        }
    }
    Run { plan: Plan { model, ..plan }, ops }
}

#[test]
fn no_verdict_is_false_and_with_the_whole_trail_none_is_unknown() {
    for model in ["bounded-queue", "ordered-map", "snapshot", "arc", "exchanger"] {
        let (mut passes, mut violations) = (0, 0);
        for seed in 0..rounds(800) {
            let rng = &mut Rng::with_seed(seed);
            let mut run = replayed(model, rng);
            (0..rng.u8(..3)).for_each(|_| run.disturb(rng));
            if rng.bool() {
                run.ops.iter_mut().for_each(|op| op.commit = Some(rng.u64(op.call..=op.ret)));
            }
            let whole = report(&history(&run)).verdict();
            let chunk = rng.usize(1..5);
            assert_eq!(verdict(&run, Feed::new(chunk, u64::MAX)), whole, "{model}, seed {seed}");
            let forgetful = verdict(&run, Feed::new(chunk, rng.u64(..12)));
            assert!([whole, Verdict::Unknown].contains(&forgetful), "{model}, seed {seed}");
            passes += u64::from(forgetful == Verdict::Linearizable);
            violations += u64::from(forgetful == Verdict::Violation);
        }
        assert!(passes.min(violations) > rounds(20), "{model}: {passes}, {violations}");
    }
}
