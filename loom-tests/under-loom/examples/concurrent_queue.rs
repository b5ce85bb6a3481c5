//! Explores the concurrent-queue crate, unchanged, through its own loom support.
//!
//!     RUSTFLAGS="--cfg loom" cargo run -p under-loom --example concurrent_queue

#[cfg(loom)]
fn explore(model: &'static str, scenario: &str) -> ghostlin::harness::Run {
    use ghostlin::harness::{Arg, Harness, StockLoom};

    let harness = Harness::of(concurrent_queue::ConcurrentQueue::unbounded, model)
        .call("push", [Arg::Fresh], |queue, value: i64| queue.push(value).expect("it is open"))
        .call("pop", [], |queue, ()| queue.pop().ok())
        .build();
    let scenario = scenario.parse().expect("this is a scenario");
    harness.run(&scenario, &StockLoom::new().preemptions(3)).expect("it fits the harness")
}

#[cfg(loom)]
fn main() {
    for scenario in ["push 1 | pop", "push 1; push 2 | pop; pop", "push 1 { push 2 | pop } pop"] {
        let run = explore("queue", scenario);
        println!("{scenario}\n  {run}, {} outcomes", run.outcomes().len());
    }
    println!(
        "\nHeld to a stack's specification, it fails:\n{}",
        explore("stack", "push 1 { push 2 | push 3 } pop")
    );
}

#[cfg(not(loom))]
fn main() {
    eprintln!("This example needs RUSTFLAGS=\"--cfg loom\".");
    std::process::exit(2);
}

#[cfg(loom)]
#[test]
fn it_is_a_queue_and_no_stack() {
    let run = explore("queue", "push 1; push 2 | pop; pop");
    run.assert_passed();
    assert!(run.outcomes().len() > 1);
    assert_eq!(
        explore("stack", "push 1 { push 2 | push 3 } pop").verdict(),
        ghostlin::Verdict::Violation
    );
}
