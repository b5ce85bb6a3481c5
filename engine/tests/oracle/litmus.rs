//! The named litmus tests. Their verdicts hold the oracle, and the oracle holds each policy.

use std::sync::atomic::Ordering::*;

use ghostlin_engine::Strategy;

use crate::policies::Policy;
use crate::reference::program::{Instruction, Mark, Op, Program};
use crate::reference::{Flaw, Oracle, Seen};
use Verdict::*;

/// `|` parts threads. `Wx1` stores 1 in `x`, `Rx` loads, `Ux` adds one, `Ax` waits for a value that
/// is not zero, and `F` is a fence. `r` and `w` use the cell. The ordering is `Relaxed` unless
/// `.acq`, `.rel`, `.ar` or `.sc` follows.
pub fn parse(text: &str) -> Program {
    let instruction = |word: &str| {
        let (word, order) = word.split_once('.').unwrap_or((word, ""));
        let orders =
            [("", Relaxed), ("acq", Acquire), ("rel", Release), ("ar", AcqRel), ("sc", SeqCst)];
        let order = orders.into_iter().find(|it| it.0 == order).expect("an ordering").1;
        let op = match &word[..1] {
            "W" => Op::Store(word[2..].parse().expect("a value")),
            "R" => Op::Load,
            "U" => Op::Add,
            "A" => Op::Await(Mark::Waiting),
            "F" => Op::Fence,
            "r" => Op::ReadCell,
            "w" => Op::WriteCell,
            other => panic!("no instruction is called {other}"),
        };
        let at = word.get(1..2).map_or(0, |name| "xyz".find(name).expect("a location"));
        Instruction { op, at, order }
    };
    let thread = |code: &str| code.split_whitespace().map(instruction).collect();
    Program { threads: text.split('|').map(thread).collect(), twins: 0 }
}

/// An outcome is the values that were read, from left to right, then `/` and the final values.
/// What is left off its end may be anything.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Allows(&'static str),
    Forbids(&'static str),
    Races,
    IsRaceFree,
}

#[rustfmt::skip]
const TESTS: &[(&str, &str, Verdict)] = &[
    ("SB", "Wx1 Ry | Wy1 Rx", Allows("00")),
    ("SB+rel+acq", "Wx1.rel Ry.acq | Wy1.rel Rx.acq", Allows("00")),
    ("SB+sc", "Wx1.sc Ry.sc | Wy1.sc Rx.sc", Forbids("00")),
    ("SB+sc, one load weaker", "Wx1.sc Ry.sc | Wy1.sc Rx.acq", Allows("00")),
    ("SB+sc fences", "Wx1 F.sc Ry | Wy1 F.sc Rx", Forbids("00")),
    ("SB+sc fence+sc", "Wx1 F.sc Ry | Wy1.sc Rx.sc", Forbids("00")),
    ("SB+acq-rel fences", "Wx1 F.ar Ry | Wy1 F.ar Rx", Allows("00")),
    ("SB+updates of a third", "Wx1 Uz.ar Ry | Wy1 Uz.ar Rx", Forbids("0010")),
    ("SB+rfis", "Wx1.sc Rx.acq Ry.sc | Wy1.sc Ry.acq Rx.sc", Forbids("1010")),
    ("MP", "Wx1 Wy1 | Ry Rx", Allows("10")),
    ("MP+rel", "Wx1 Wy1.rel | Ry Rx", Allows("10")),
    ("MP+acq", "Wx1 Wy1 | Ry.acq Rx", Allows("10")),
    ("MP+rel+acq", "Wx1 Wy1.rel | Ry.acq Rx", Forbids("10")),
    ("MP+fences", "Wx1 F.rel Wy1 | Ry F.acq Rx", Forbids("10")),
    ("MP+fence+acq", "Wx1 F.rel Wy1 | Ry.acq Rx", Forbids("10")),
    ("MP+rel+fence", "Wx1 Wy1.rel | Ry F.acq Rx", Forbids("10")),
    ("MP+fences swapped", "Wx1 F.acq Wy1 | Ry F.rel Rx", Allows("10")),
    ("MP+fence too early", "Wx1 Wy1.rel | F.acq Ry Rx", Allows("10")),
    ("MP+cell", "w Wy1.rel | Ay.acq r", IsRaceFree),
    ("MP+cell+rlx", "w Wy1 | Ay.acq r", Races),
    ("MP+cell+one sc fence", "w F.sc Wy1 | Ay r", Races),
    // C++20 allows the first of these, but here load buffering is off.
    ("LB", "Rx Wy1 | Ry Wx1", Forbids("11")),
    ("LB+rel+acq", "Rx.acq Wy1.rel | Ry.acq Wx1.rel", Forbids("11")),
    ("IRIW+acq", "Wx1.rel | Wy1.rel | Rx.acq Ry.acq | Ry.acq Rx.acq", Allows("1010")),
    ("IRIW+sc", "Wx1.sc | Wy1.sc | Rx.sc Ry.sc | Ry.sc Rx.sc", Forbids("1010")),
    ("IRIW+acq+sc", "Wx1.sc | Wy1.sc | Rx.acq Ry.sc | Ry.acq Rx.sc", Allows("1010")),
    ("IRIW+sc fences", "Wx1 | Wy1 | Rx F.sc Ry | Ry F.sc Rx", Forbids("1010")),
    ("WRC", "Wx1 | Rx Wy1 | Ry Rx", Allows("110")),
    ("WRC+rel+acq", "Wx1 | Rx Wy1.rel | Ry.acq Rx", Forbids("110")),
    ("ISA2+rel+acq", "Wx1 Wy1.rel | Ry.acq Wz1.rel | Rz.acq Rx", Forbids("110")),
    ("ISA2+rlx in the middle", "Wx1 Wy1.rel | Ry Wz1.rel | Rz.acq Rx", Allows("110")),
    ("RWC+rel+acq", "Wx1.rel | Rx.acq Ry.acq | Wy1.rel Rx.acq", Allows("100")),
    ("RWC+sc", "Wx1.sc | Rx.sc Ry.sc | Wy1.sc Rx.sc", Forbids("100")),
    ("RWC+sc fences", "Wx1 | Rx F.sc Ry | Wy1 F.sc Rx", Forbids("100")),
    ("W+RWC", "Wx1 Wz1.rel | Rz.acq F.sc Ry | Wy1 F.sc Rx", Forbids("100")),
    ("2+2W+rel", "Wx1.rel Wy2.rel | Wy1.rel Wx2.rel", Allows("/11")),
    ("2+2W+sc", "Wx1.sc Wy2.sc | Wy1.sc Wx2.sc", Forbids("/11")),
    ("2+2W+sc fences", "Wx1 F.sc Wy2 | Wy1 F.sc Wx2", Forbids("/11")),
    ("S", "Wx2 Wy1 | Ry Wx1", Allows("1/2")),
    ("S+rel+acq", "Wx2 Wy1.rel | Ry.acq Wx1", Forbids("1/2")),
    ("R+rel+acq", "Wx1.rel Wy1.rel | Wy2.rel Rx.acq", Allows("0/12")),
    ("R+sc", "Wx1.sc Wy1.sc | Wy2.sc Rx.sc", Forbids("0/12")),
    ("R+sc fences", "Wx1 F.sc Wy1 | Wy2 F.sc Rx", Forbids("0/12")),
    ("Z6.U", "Wx1.sc Wy1.rel | Uy.sc Ry | Wy3.sc Rx.sc", Allows("130")),
    ("Z6.U+sc", "Wx1.sc Wy1.sc | Uy.sc Ry | Wy3.sc Rx.sc", Forbids("130")),
    ("CoRR", "Wx1 | Rx Rx", Forbids("10")),
    ("CoRR2", "Wx1 | Wx2 | Rx Rx | Rx Rx", Forbids("1221")),
    ("CoWW", "Wx1 Wx2 | Rx", Forbids("/1")),
    ("CoRW", "Rx Wx1 | Wx2", Forbids("2/2")),
    ("CoWR", "Wx1 Rx | Wx2", Forbids("2/1")),
    ("two updates", "Ux | Ux", Forbids("00")),
    ("a store inside an update", "Ux | Wx5", Forbids("0/1")),
    ("release sequence", "Wx1 Wy1.rel | Uy | Ry.acq Rx", Forbids("120")),
    ("release sequence, from a fence", "Wx1 F.rel Wy1 | Uy | Ry.acq Rx", Forbids("120")),
    ("release sequence, ended by another's store", "Wx1 Wy1.rel | Ry Wy2 | Ry.acq Rx", Allows("120")),
    ("release sequence, ended by its own store", "Wx1 Wy1.rel Wy2 | Ry.acq Rx", Allows("20")),
];

impl Verdict {
    fn holds(self, oracle: &Oracle) -> bool {
        let has = |wanted: &str| {
            let (reads, finals) = wanted.split_once('/').unwrap_or((wanted, ""));
            let text = |values: &[u64]| values.iter().map(u64::to_string).collect::<String>();
            oracle.required.outcomes.iter().any(|outcome| {
                let (last, threads) = outcome.split_last().unwrap();
                text(&threads.concat()).starts_with(reads) && text(last).starts_with(finals)
            })
        };
        match self {
            Allows(outcome) => has(outcome),
            Forbids(outcome) => !has(outcome),
            Races => oracle.required.flaws.contains(&Flaw::Race),
            IsRaceFree => oracle.required.flaws.is_empty(),
        }
    }
}

#[test]
fn the_oracle_gives_each_test_its_verdict() {
    let is_wrong =
        |(_, text, verdict): &&(_, &str, Verdict)| !verdict.holds(&Oracle::new(&parse(text)));
    assert_eq!(Vec::from_iter(TESTS.iter().filter(is_wrong)), [&TESTS[0]; 0]);
}

#[test]
fn each_policy_agrees_with_the_oracle() {
    for (name, text, _) in TESTS {
        let program = parse(text);
        let mut oracle = Oracle::new(&program);
        for (index, policy) in Policy::all(0).iter().enumerate() {
            let searched =
                policy.check(&program, &mut oracle).unwrap_or_else(|it| panic!("{name}: {it}"));
            assert!(index > 0 || searched.seen.is_complete, "{name}");
        }
    }
}

/// A sample promises nothing, but one that cannot reach an outcome at all is broken.
#[test]
fn random_runs_reach_every_outcome_of_two_threads() {
    for (name, text, _) in TESTS.iter().filter(|it| parse(it.1).threads.len() == 2) {
        let program = parse(text);
        let sample = Policy::new(Strategy::Random { seed: 1, runs: 1_000 }).search(&program);
        let seen = Seen { is_complete: true, ..sample.unwrap().seen };
        assert_eq!(Oracle::new(&program).judge(&seen), Ok(()), "{name}");
    }
}
