//! The beam, held to trying every order. It starts one node wide here, so that short histories
//! make it go back, widen and relax.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::*;
use crate::certify::certify;
use crate::models::model_for;
use crate::{History, Method, Operation, Options, Value};

#[derive(Clone, Copy)]
enum Call {
    Read(i64),
    Write(i64),
    Swap(i64, i64),
    Add(i64),
}

impl Call {
    fn apply(self, state: i64) -> Option<i64> {
        match self {
            Self::Read(seen) => (seen == state).then_some(state),
            Self::Write(new) => Some(new),
            Self::Swap(old, new) => (old == state).then_some(new),
            Self::Add(amount) => Some(state + amount),
        }
    }
}

/// A call, its time, and the time of its return if it has one.
type Timed = (Call, u64, Option<u64>);

/// A correct run, of which a few reads are then changed: of a counter whose adds have these `signs`,
/// or without any of a register.
fn run(rng: &mut Rng, signs: &[i64]) -> Vec<Timed> {
    let (values, reach, pending) = (rng.i64(2..6), rng.u64(1..10), rng.f32() / 2.0);
    let mut state = 0;
    let mut one = |now: u64| {
        let call = match (rng.u8(..5), !signs.is_empty()) {
            (0, _) if rng.u8(..3) == 0 => Call::Read(state + rng.i64(-2..3)),
            (0 | 1, _) => Call::Read(state),
            (_, true) => Call::Add(signs[rng.usize(..signs.len())] * rng.i64(0..values)),
            (2, _) => Call::Swap(state, rng.i64(0..values)),
            _ => Call::Write(rng.i64(0..values)),
        };
        let returns = rng.f32() >= pending;
        if returns || rng.bool() {
            state = call.apply(state).unwrap_or(state);
        }
        (call, now - rng.u64(..reach), returns.then(|| now + rng.u64(..reach)))
    };
    (10..25).map(&mut one).collect()
}

fn history(run: &[Timed], signs: &[i64]) -> History {
    let mut history = History::new(if signs.is_empty() { "cas-register" } else { "counter" });
    history.set_parameter("initial", 0.into());
    for (thread, &(call, start, end)) in run.iter().enumerate() {
        let (name, args, result): (_, Vec<Value>, Value) = match call {
            Call::Read(seen) => ("read", vec![], seen.into()),
            Call::Write(new) => ("write", vec![new.into()], Value::Null),
            Call::Swap(old, new) => ("cas", vec![old.into(), new.into()], true.into()),
            Call::Add(amount) => ("add", vec![amount.into()], Value::Null),
        };
        let operation = Operation::new(thread, name, &args).times(start, end.unwrap_or(start));
        history.push(if end.is_some() { operation.returning(result) } else { operation }).unwrap();
    }
    history
}

fn has_an_order(run: &[Timed], placed: u32, state: i64, tried: &mut FxHashSet<(u32, i64)>) -> bool {
    let rest = || (0..run.len()).filter(move |op| placed & 1 << op == 0);
    let Some(horizon) = rest().filter_map(|op| run[op].2).min() else { return true };
    tried.insert((placed, state))
        && rest().filter(|&op| run[op].1 <= horizon).any(|op| {
            run[op]
                .0
                .apply(state)
                .is_some_and(|next| has_an_order(run, placed | 1 << op, next, tried))
        })
}

fn agrees_with_brute_force(signs: &[i64]) {
    let factor = std::env::var("GHOSTLIN_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    let (mut after_going_back, mut by_relaxing, mut by_exhausting) = (0, 0, 0);
    for seed in 0..6_000 * factor {
        let run = run(&mut Rng::with_seed(seed), signs);
        let history = history(&run, signs);
        let (model, budget) = (model_for(&history).unwrap(), Budget::new(&Options::default()));
        let parsed = model.parse_all(&history).unwrap();
        let problem = Problem::new(&history, &*parsed);
        let members: Vec<u32> = (0..run.len() as u32).collect();
        let mut beam = Beam::new(problem, &members, &budget).unwrap();
        beam.tuning = Tuning { width: 1, stride: 1 };

        let outcome = std::iter::repeat_with(|| beam.advance().unwrap()).flatten().next().unwrap();
        let expected = has_an_order(&run, 0, 0, &mut FxHashSet::default());
        let Outcome::Order(order) = outcome else {
            assert!(!expected, "seed {seed}");
            *if beam.pass.relaxed_from.is_some() {
                &mut by_relaxing
            } else {
                &mut by_exhausting
            } += 1;
            continue;
        };
        assert!(expected && certify(problem, &order, Method::Search).is_ok(), "seed {seed}");
        after_going_back += u64::from(beam.obstacle.is_some());

        // From wherever it starts, a relaxed pass must get through.
        let (layers, pass) = (&mut beam.layers, &mut beam.pass);
        for start in 0..layers.len() {
            (pass.width, pass.relaxed_from) = (1 << 12, Some(start));
            let mut nodes = layers.any_start(start, layers.len() - 1);
            if nodes.is_empty() {
                break;
            }
            (start..layers.len()).for_each(|layer| layers.cross(layer, &mut nodes, pass).unwrap());
            assert!(!nodes.is_empty(), "seed {seed}, from layer {start}");
        }
    }
    let ways = [after_going_back, by_relaxing, by_exhausting];
    let can_relax = signs.len() < 2;
    assert!(
        after_going_back >= 20 && by_exhausting >= 20 && (by_relaxing >= 20 || !can_relax),
        "{ways:?}"
    );
}

#[test]
fn registers() {
    agrees_with_brute_force(&[]);
}

#[test]
fn counters() {
    for signs in [&[1][..], &[-1], &[1, -1]] {
        agrees_with_brute_force(signs);
    }
}
