//! Every scenario of two threads with two calls each, and of three threads with one, is exhausted.

use std::num::NonZero;

use ghostlin::Explorer;
use loom_tests::subject;

/// In a call, `#` stands for a value of its own.
fn exhaust(name: &str, set_up: &str, calls: &[&str]) {
    let (harness, explorer) = (subject(name), Explorer::new().workers(NonZero::<usize>::MIN));
    let count = calls.len();
    let pairs =
        (0..count * count).map(|pair| [calls[pair / count], calls[pair % count]].join("; "));
    let pairs: Vec<_> = pairs.collect();

    // Threads are interchangeable, so one order of them will do.
    let mut scenarios = Vec::new();
    for (first, pair) in pairs.iter().enumerate() {
        scenarios.extend(pairs[first..].iter().map(|other| format!("{pair} | {other}")));
    }
    for (first, second) in (0..count).flat_map(|first| (first..count).map(move |it| (first, it))) {
        let with = |third| format!("{} | {} | {third}", calls[first], calls[second]);
        scenarios.extend(calls[second..].iter().map(with));
    }

    for threads in scenarios {
        let text = (1..=4).fold(format!("{set_up} {{ {threads} }}"), |text, value| {
            text.replacen('#', &value.to_string(), 1)
        });
        let run = harness.run(&text.parse().unwrap(), &explorer).unwrap();
        run.assert_passed();
        assert!(run.is_complete() && run.placements().searches == 0, "`{text}`: {run}");
    }
}

#[test]
fn exchanger() {
    exhaust("exchanger", "", &["try_exchange #"]);
}

#[test]
fn elimination_stack() {
    for set_up in ["", "push 9"] {
        exhaust("elimination-stack", set_up, &["push #", "pop", "is_empty"]);
    }
}

#[test]
fn arc() {
    let calls = [
        "clone",
        "drop",
        "try_unwrap",
        "get_mut",
        "make_mut",
        "strong_count",
        "downgrade",
        "upgrade",
    ];
    exhaust("arc", "", &calls);
}

#[test]
fn snapshots() {
    for name in ["snapshot", "versioned-snapshot"] {
        exhaust(name, "", &["write 0 #", "write 1 #", "scan"]);
    }
}
