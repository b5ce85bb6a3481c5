//! The streaming checker, held to the one that sees the whole history.

use std::sync::Arc;

use fastrand::Rng;
use ghostlin_checker::stream::{Chunk, Event, Frontier, Open, OwnModel, Packed, Stop, Stream};
use ghostlin_checker::{History, Model, Reader, Refusal, Step, Value, Verdict, models};

use crate::support::simulate::{Op, Plan, Run};
use crate::{report, rounds};

const MODELS: [&str; 6] = ["queue", "stack", "set", "map", "mutex", "cas-register"];
const PARAMETERS: [(&str, &str, u8); 3] =
    [("bounded-queue", "capacity", 2), ("snapshot", "slots", 2), ("arc", "strong", 2)];
const ROOMY: usize = 1 << 28;

/// How a run is handed over.
#[derive(Clone, Copy, Debug)]
pub struct Feed {
    chunk: usize,
    hindsight: u64,
    memory: usize,
    /// An operation that is under way for longer than this is taken to be asleep.
    patience: u64,
    /// Whether the model is hidden behind one that tells nothing of its changes.
    opaque: bool,
}

impl Feed {
    pub fn new(chunk: usize, hindsight: u64) -> Self {
        Self { chunk, hindsight, memory: ROOMY, patience: u64::MAX, opaque: false }
    }
}

/// A model with only the methods that every model has.
struct Bare<M>(M);

impl<M: Model> Model for Bare<M> {
    type Op = M::Op;
    type State = M::State;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<M::Op, String> {
        self.0.parse(name, args, result)
    }

    fn initial(&self) -> M::State {
        self.0.initial()
    }

    fn step(&self, state: &mut M::State, op: &M::Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        self.0.step(state, op, step)
    }
}

fn with_parameters(mut history: History) -> History {
    if let Some((_, name, value)) = PARAMETERS.iter().find(|it| it.0 == history.model()) {
        history.set_parameter(name, (*value).into());
    }
    history
}

pub fn history(run: &Run) -> History {
    with_parameters(run.history())
}

/// Ticks need not be dense, and a long run takes them past 32 bits.
fn tick(count: u32) -> u64 {
    u64::from(count) << 31
}

fn event(op: &Op) -> Event {
    let Op { name, call, ret, commit, .. } = *op;
    Event { object: 0, name, call, ret, tick: tick(op.rank + 1), commit, external: false }
}

fn push(chunk: &mut Chunk, op: &Op) {
    let mut values = Packed::default();
    op.args.iter().chain(&op.result).for_each(|value| values.value(value));
    let sync: Vec<_> = op.sync.iter().map(|&count| tick(count)).collect();
    chunk.push(event(op), &values, &[], &sync);
}

/// Hands each thread's operations on as they return, and gives the most bytes that were held.
fn stream(run: &Run, feed: Feed) -> (Stream, Result<(), Stop>, usize) {
    let mut stream = Stream::new(feed.memory, feed.hindsight);
    let own = feed.opaque.then(|| match run.plan.model {
        "queue" => OwnModel::new(Arc::new(Bare(models::Queue))),
        _ => OwnModel::new(Arc::new(Bare(models::Set))),
    });
    stream
        .declare(with_parameters(History::new(run.plan.model)), own, run.plan.values == 0)
        .unwrap();
    let mut lanes = vec![Vec::new(); run.plan.threads];
    run.ops.iter().rev().for_each(|op| lanes[op.thread].push(op));
    let mut chunks: Vec<_> = lanes.iter().map(|lane| lane.rchunks(feed.chunk).peekable()).collect();
    let (mut most, mut assumed) = (0, 0);
    let mut feed_all = || loop {
        let full_at = |thread: usize| Some((chunks[thread].peek()?[0].ret, thread));
        let Some((now, thread)) = (0..lanes.len()).filter_map(full_at).min() else {
            return stream.finish();
        };
        let mut chunk = stream.spare();
        chunks[thread].next().unwrap().iter().rev().for_each(|op| push(&mut chunk, op));
        stream.take(thread, chunk)?;
        most = most.max(stream.bytes());
        let calls = chunks.iter_mut().filter_map(|lane| Some(lane.peek()?.last()?.call));
        let certain = calls.min().unwrap_or(now).min(now);
        assumed = certain.max(now.saturating_sub(feed.patience)).max(assumed);
        // With chunks of one, what a thread has not handed on is the operation that it is in.
        let rounds = if feed.chunk == 1 && certain < assumed { 4 } else { 1 };
        for _ in 0..rounds {
            if rounds > 1 {
                let next = chunks.iter_mut().filter_map(|lane| Some(lane.peek()?[0]));
                let open =
                    |op: &Op| Open { thread: op.thread, event: event(op), args: op.args.clone() };
                stream.set_sleepers(next.map(open).collect(), now);
            }
            stream.advance(Frontier { certain, assumed })?;
        }
    };
    let result = feed_all();
    (stream, result, most)
}

/// Also holds a violation's window, written and read again, to be a violation by itself.
pub fn verdict(run: &Run, feed: Feed) -> Verdict {
    let (stream, result, _) = stream(run, feed);
    match result {
        Ok(()) => {
            assert_eq!(stream.tally().verified, run.ops.len() as u64);
            Verdict::Linearizable
        }
        Err(Stop::Violation(window)) => {
            let mut file = Vec::new();
            window.0.write(&mut file).unwrap();
            let read = Reader::new().read(&file[..]).unwrap();
            assert!(window.1.fault().is_some());
            // These models tell nothing from which to make operations that lead to its start.
            let is_opaque = feed.opaque || run.plan.model == "cas-register";
            if !(is_opaque && read.parameter("starts_from").is_some()) {
                assert_eq!(report(&read).verdict(), Verdict::Violation, "{feed:?}\n{run:?}");
            }
            Verdict::Violation
        }
        Err(Stop::Unknown(_)) => Verdict::Unknown,
        Err(Stop::Invalid(error)) => panic!("{error}\n{feed:?}\n{run:?}"),
    }
}

fn simulate(plan: Plan, rng: &mut Rng) -> Run {
    let mut run = plan.run(rng);
    run.ops.iter_mut().for_each(|op| op.commit = op.commit.filter(|_| plan.commits));
    run
}

/// A short run, which may have wrong results, views or hints.
fn random_run(rng: &mut Rng, most: usize) -> Run {
    let (model, views) = (rng.choice(MODELS).unwrap(), rng.bool());
    let usual = Plan::new(model, rng.usize(1..=most), rng.usize(1..=4));
    let plan = Plan {
        views,
        commits: rng.u8(..4) > 0,
        lengths: rng.bool(),
        // On real threads a view never orders what the times do not.
        events_per_tick: if views { 1 } else { rng.u64(1..=3) },
        values: if rng.u8(..4) == 0 { 2 } else { usual.values },
        ..usual
    };
    let mut run = simulate(plan, rng);
    (0..rng.u8(..4)).for_each(|_| run.disturb(rng));
    // Hints that are wrong but plausible lead the sweep into orders that fail much later.
    if rng.u8(..3) == 0 {
        run.ops.iter_mut().for_each(|op| op.commit = op.commit.map(|_| rng.u64(op.call..=op.ret)));
    }
    run
}

#[test]
fn with_the_whole_trail_the_verdicts_are_equal_at_every_chunk_size() {
    let mut violations = 0;
    for seed in 0..rounds(1_500) {
        let run = random_run(&mut Rng::with_seed(seed), 16);
        let whole = report(&run.history()).verdict();
        violations += u64::from(whole == Verdict::Violation);
        for chunk in 1..=run.ops.len() {
            for patience in [u64::MAX, 2] {
                let feed = Feed { patience, ..Feed::new(chunk, u64::MAX) };
                assert_eq!(verdict(&run, feed), whole, "seed {seed}, {feed:?}");
            }
        }
    }
    assert!(violations > rounds(200), "{violations}");
}

/// With so little memory nearly everything is forgotten at once, wrong guesses included.
#[test]
fn whatever_is_forgotten_no_verdict_is_false() {
    let (mut passes, mut violations, mut unknown) = (0, 0, 0);
    for seed in 0..rounds(4_000) {
        let rng = &mut Rng::with_seed(seed);
        let run = random_run(rng, 48);
        let whole = report(&run.history()).verdict();
        for chunk in [1, rng.usize(2..6)] {
            let feed = Feed {
                memory: if rng.bool() { ROOMY } else { rng.usize(16_000..80_000) },
                patience: if rng.bool() { u64::MAX } else { rng.u64(..12) },
                opaque: matches!(run.plan.model, "set" | "queue") && rng.bool(),
                ..Feed::new(chunk, rng.u64(..12))
            };
            match verdict(&run, feed) {
                Verdict::Unknown => unknown += 1,
                verdict => {
                    assert_eq!(verdict, whole, "seed {seed}, {feed:?}");
                    passes += u64::from(verdict == Verdict::Linearizable);
                    violations += u64::from(verdict == Verdict::Violation);
                }
            }
        }
    }
    assert!(
        unknown > 0 && passes > 2 * unknown && violations > unknown,
        "{passes} {violations} {unknown}"
    );
}

fn long_run(model: &'static str, operations: usize, rng: &mut Rng) -> Run {
    simulate(Plan { views: true, commits: true, ..Plan::new(model, operations, 3) }, rng)
}

#[test]
fn with_true_hints_a_late_fault_is_a_violation_though_its_past_is_forgotten() {
    for model in &MODELS[..5] {
        let mut violations = 0;
        for seed in 0..rounds(60) {
            let rng = &mut Rng::with_seed(seed);
            let mut run = long_run(model, 600, rng);
            let mut tail = Run { plan: run.plan, ops: run.ops.split_off(580) };
            tail.plan.commits = false;
            (0..2).for_each(|_| tail.disturb(rng));
            run.ops.append(&mut tail.ops);
            let whole = report(&run.history()).verdict();
            violations += u64::from(whole == Verdict::Violation);
            for chunk in [1, 7, 64] {
                assert_eq!(
                    verdict(&run, Feed::new(chunk, 300)),
                    whole,
                    "{model}, seed {seed}, {chunk}"
                );
            }
        }
        assert!(violations > rounds(5), "{model}: {violations}");
    }
}

/// A bare model makes the stream keep all that it has room for, so here it has little.
#[test]
fn a_late_fault_is_a_violation_under_a_model_that_tells_nothing_of_its_changes() {
    let mut violations = 0;
    for seed in 0..rounds(40) {
        let rng = &mut Rng::with_seed(seed);
        let mut run = long_run("set", 1_500, rng);
        let mut tail = Run { plan: run.plan, ops: run.ops.split_off(1_480) };
        tail.plan.commits = false;
        (0..2).for_each(|_| tail.disturb(rng));
        run.ops.append(&mut tail.ops);
        let feed = Feed { opaque: true, memory: 1 << 20, ..Feed::new(16, 100) };
        let whole = report(&run.history()).verdict();
        assert_eq!(verdict(&run, feed), whole, "seed {seed}");
        assert!(stream(&run, feed).0.tally().verified > 500, "nothing was forgotten");
        violations += u64::from(whole == Verdict::Violation);
    }
    assert!(violations > rounds(3), "{violations}");
}

/// Two pushes overlap, and their hints put 1 first. Their values are popped long afterwards.
#[test]
fn a_late_result_is_no_violation_if_another_order_of_the_forgotten_explains_it() {
    let verdict_on = |pops: [i64; 2]| {
        let mut run = with_a_sleeper(std::iter::repeat_n(("len", 2.into()), 3_000));
        let second = Op { thread: 0, args: vec![2.into()], commit: Some(2), ..run.ops[1].clone() };
        run.ops[0] = second;
        for (op, value) in run.ops[3_000..].iter_mut().zip(pops) {
            (op.name, op.result) = ("pop", Some(value.into()));
        }
        verdict(&run, Feed { opaque: true, memory: 1 << 20, ..Feed::new(16, 100) })
    };
    assert_eq!(verdict_on([1, 2]), Verdict::Linearizable);
    assert_eq!(verdict_on([1, 1]), Verdict::Violation);
    assert_eq!(verdict_on([3, 1]), Verdict::Violation);
    assert_eq!(verdict_on([2, 1]), Verdict::Unknown);
    assert_eq!(verdict_on([2, 2]), Verdict::Unknown, "the report would blame the first");
}

#[test]
fn memory_does_not_grow_and_the_counts_are_those_of_the_whole() {
    for model in &MODELS[..5] {
        let run = long_run(model, 20_000, &mut Rng::with_seed(1));
        let (stream, result, most) = stream(&run, Feed::new(16, 200));
        assert!(result.is_ok() && most < 100_000, "{model}: {result:?}, {most} bytes");
        assert_eq!(stream.tally().placements, report(&run.history()).placements(), "{model}");

        let overlaps = |(index, op): &(usize, &Op)| {
            let near = &run.ops[index.saturating_sub(100)..run.ops.len().min(index + 2)];
            near.iter().any(|it| it.thread != op.thread && it.call <= op.ret && op.call <= it.ret)
        };
        assert_eq!(
            stream.tally().overlapped,
            run.ops.iter().enumerate().filter(overlaps).count() as u64
        );
    }
}

#[test]
fn a_chunk_that_was_once_fuller_costs_only_what_it_holds() {
    let run = long_run("queue", 3_000, &mut Rng::with_seed(3));
    let ops: Vec<_> = run.ops.iter().filter(|op| op.thread == 0).collect();
    let cost_after = |earlier: usize| {
        let mut stream = Stream::new(ROOMY, u64::MAX);
        stream.declare(History::new("queue"), None, true).unwrap();
        let mut take = |ops: &[&Op]| {
            let (mut chunk, before) = (stream.spare(), stream.bytes());
            ops.iter().for_each(|op| push(&mut chunk, op));
            stream.take(0, chunk).unwrap();
            stream.bytes() - before
        };
        take(&ops[500 - earlier..500]);
        take(&ops[500..700])
    };
    assert_eq!(cost_after(500), cost_after(1));
}

#[test]
fn without_hints_each_window_is_searched() {
    for model in ["queue", "set", "mutex"] {
        let run = simulate(Plan::new(model, 12_000, 3), &mut Rng::with_seed(2));
        let (stream, result, most) = stream(&run, Feed { memory: 1 << 21, ..Feed::new(32, 200) });
        assert!(result.is_ok() && most < 1 << 20, "{model}: {result:?}, {most} bytes");
        assert_eq!(stream.annotation_fault(), None);
        assert!(stream.tally().placements.searches > 0 || model != "queue");
    }
}

/// Thread 0 pops 1 from start to end, while thread 1 pushes 1 and then makes `others`.
fn with_a_sleeper(others: impl Iterator<Item = (&'static str, Value)>) -> Run {
    let calls = [("push", Value::Null)].into_iter().chain(others);
    let op = |((name, result), rank): ((_, _), u32)| {
        let (args, call) = (Vec::from_iter((rank == 0).then(|| 1.into())), 2 * u64::from(rank) + 1);
        let (result, commit) = (Some(result), Some(call));
        Op { thread: 1, rank, name, args, result, call, ret: call + 1, commit, ..Op::default() }
    };
    let mut ops: Vec<_> = calls.zip(0..).map(op).collect();
    let ret = 2 * ops.len() as u64 + 1;
    ops.insert(
        0,
        Op { name: "pop", result: Some(1.into()), ret, commit: Some(ret), ..Op::default() },
    );
    Run { plan: Plan::new("queue", ops.len(), 2), ops }
}

#[test]
fn a_sleeper_holds_nothing_up_unless_it_must_have_taken_effect() {
    let feed = Feed { patience: 50, memory: 1 << 19, ..Feed::new(8, 100) };
    let lengths = |len: u8| with_a_sleeper(std::iter::repeat_n(("len", len.into()), 5_000));
    let (_, result, most) = stream(&lengths(1), feed);
    assert!(result.is_ok() && most < 40_000, "{result:?}, {most} bytes");

    let (_, result, _) = stream(&lengths(0), feed);
    let Err(Stop::Unknown(reason)) = result else { panic!("{result:?}") };
    assert!(reason.contains("memory budget") && reason.contains("has not returned"), "{reason}");
    assert_eq!(verdict(&lengths(0), Feed { memory: ROOMY, ..feed }), Verdict::Linearizable);
    assert_eq!(verdict(&lengths(2), Feed { memory: ROOMY, ..feed }), Verdict::Violation);

    // Where the sleeper's call is known, what it cannot explain need not wait for it.
    let (stopped, result, _) = stream(&lengths(2), Feed { chunk: 1, ..feed });
    assert!(
        matches!(result, Err(Stop::Violation(_))) && stopped.tally().received < 100,
        "{result:?}"
    );
}
