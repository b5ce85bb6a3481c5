//! The checker beside porcupine-rs, beside its own parser, and on the histories of exploration.
//!
//! `GHOSTLIN_HISTORIES` may name a directory that holds Porcupine's test data as `etcd/` and `kv/`.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

mod peer;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/checker/jepsen/runs.rs"]
mod runs;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/checker/support/simulate.rs"]
mod simulate;

use std::fs::{self, File};
use std::hint::black_box;
use std::path::Path;

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use fastrand::Rng;
use ghostlin_checker::{History, Options, Value, Verdict, check};
use runs::{Kind, Shape};
use simulate::Plan;

/// Neither side explains a violation.
fn passes(history: &History) -> bool {
    let verdict = check(history, &Options::default().explain(false)).unwrap().verdict();
    assert_ne!(verdict, Verdict::Unknown);
    verdict == Verdict::Linearizable
}

/// Times both checkers on `histories`, which are already in memory. They must agree.
fn race<M: porcupine_rs::Model>(
    c: &mut Criterion,
    name: &str,
    histories: &[History],
    typed: fn(&str, &[Value], Option<&Value>) -> M::Op,
) {
    let converted: Vec<_> =
        histories.iter().map(|history| peer::convert::<M>(history, typed)).collect();
    let ours = || histories.iter().map(passes).collect::<Vec<_>>();
    let theirs = || {
        converted.iter().map(|history| porcupine_rs::check_operations(history)).collect::<Vec<_>>()
    };
    let mut group = c.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.bench_function("ghostlin", |b| b.iter(ours));
    group.bench_function("porcupine-rs", |b| {
        let expected = ours();
        b.iter(|| assert_eq!(theirs(), expected));
    });
}

fn beside_porcupine(c: &mut Criterion) {
    // Like a Jepsen run: five clients, some timeouts, and a fault in about half.
    let generate = |seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut run = Plan { pending: 0.03, ..Plan::new("cas-register", 200, 5) }.run(rng);
        (0..2).for_each(|_| run.disturb(rng));
        run.history()
    };
    race::<peer::Register>(
        c,
        "registers",
        &(0..50).map(generate).collect::<Vec<_>>(),
        peer::Register::new,
    );

    let Some(root) = std::env::var_os("GHOSTLIN_HISTORIES") else { return };
    let load = |folder| {
        let files = fs::read_dir(Path::new(&root).join(folder)).unwrap();
        files
            .map(|file| History::read(File::open(file.unwrap().path()).unwrap()).unwrap())
            .collect::<Vec<_>>()
    };
    race::<peer::Register>(c, "etcd", &load("etcd"), peer::Register::new);
    race::<peer::Kv>(c, "kv", &load("kv"), peer::Kv::new);
}

/// Reads and checks correct runs of thirty clients, with timeouts.
fn jepsen_runs(c: &mut Criterion) {
    let mut group = c.benchmark_group("jepsen");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (name, kind, keys, values) in [
        ("register", Kind::Register, 0, 5),
        ("100 registers", Kind::Register, 100, 5),
        ("counter", Kind::Counter, 0, 5),
        ("counter with negative adds", Kind::TwoWayCounter, 0, 5),
        ("set", Kind::Set, 0, 0),
        ("queue", Kind::Queue, 0, 0),
        ("lock", Kind::Lock, 0, 0),
    ] {
        let shape = Shape { kind, clients: 30, operations: 10_000, keys, values, timeouts: 0.03 };
        group.bench_function(name, |b| {
            let [edn, ..] = runs::spellings(&shape.run(&mut Rng::with_seed(1)).entries());
            b.iter(|| assert!(passes(&History::read(edn.as_bytes()).unwrap())));
        });
    }
}

fn monitors(c: &mut Criterion) {
    for model in ["queue", "stack"] {
        let mut group = c.benchmark_group(model);
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        for operations in [100_000, 1_000_000] {
            let file = std::cell::LazyCell::new(|| {
                let mut file = Vec::new();
                Plan::new(model, operations, 8)
                    .run(&mut Rng::with_seed(1))
                    .history()
                    .write(&mut file)
                    .unwrap();
                file
            });
            let read = |file: &[u8]| History::read(file).unwrap();
            group.throughput(Throughput::Elements(operations as u64));
            group.bench_function(BenchmarkId::new("read", operations), |b| {
                let file = &**file;
                b.iter(|| read(file));
            });
            group.bench_function(BenchmarkId::new("read and check", operations), |b| {
                let file = &**file;
                b.iter(|| assert!(passes(&read(file))));
            });
        }
    }
}

fn rules(c: &mut Criterion) {
    let mut group = c.benchmark_group("rules");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (operations, threads, times) in [(8, 3, false), (1_000_000, 8, true)] {
        let plan =
            Plan { times, views: true, commits: true, ..Plan::new("queue", operations, threads) };
        let history = std::cell::LazyCell::new(|| plan.run(&mut Rng::with_seed(1)).history());
        group.throughput(Throughput::Elements(operations as u64));
        group.bench_function(BenchmarkId::from_parameter(operations), |b| {
            let history = &*history;
            b.iter(|| {
                assert_eq!(
                    check(black_box(history), &Options::default()).unwrap().placements().searches,
                    0
                )
            });
        });
    }
}

criterion_group!(benches, beside_porcupine, jepsen_runs, monitors, rules);
criterion_main!(benches);
