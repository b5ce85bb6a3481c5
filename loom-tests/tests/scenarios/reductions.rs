//! The reductions on harnesses and on our structures. `engine/tests` has them on plain programs.

use ghostlin::harness::{Arg, Harness};
use ghostlin::model::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use ghostlin::model::thread;
use ghostlin::{Explorer, Reduction, Verdict};
use loom_tests::subject;

#[test]
fn the_harness_renames_values_only_if_they_are_opaque() {
    // It loses a 1 that comes second.
    let harness = Harness::of(ghostlin::model::sync::Mutex::<Vec<i64>>::default, "stack")
        .call("push", [Arg::Fresh], |stack, value| {
            let mut stack = stack.lock().unwrap();
            if value != 1 || stack.is_empty() {
                stack.push(value);
            }
        })
        .call("pop", [], |stack, ()| stack.lock().unwrap().pop())
        .build();
    assert_eq!(harness.explore("{ push 1 | push 2 } pop; pop").verdict(), Verdict::Violation);
    let pops = harness.explore("push 2; push 3 { pop | pop | pop }");
    assert_eq!((pops.executions(), pops.outcomes().len()), (1, 6));
}

#[test]
fn our_structures_have_the_same_outcomes_without_each_reduction() {
    use Reduction::*;
    const WITHOUT: [&[Reduction]; 7] = [
        &[Rollback],
        &[Gates],
        &[RetryRounds],
        &[FailingReads],
        &[Symmetry],
        &[CommutingWrites],
        &[RetryRounds, Symmetry],
    ];
    let (three, two) = ("push 1; pop | push 2; pop | pop", "push 1; pop | push 2; pop");
    let cases = [
        ("treiber-stack", three),
        ("ms-queue", three),
        ("elimination-stack", "push 1 { push 2 | pop | push 3 } pop"),
        ("seg-queue", "push 1; push 2; push 3 { pop; len | pop; len }"),
        ("seg-queue", two),
        ("mpmc-queue:capacity-1", two),
        ("mpmc-queue", "push 1 { push 2 | push 3 | pop } len"),
        ("harris-list", "insert 1; remove 2 | insert 2; remove 1 | insert 1"),
        ("michael-list", "insert 2 { insert 1 | insert 1 | remove 2 }"),
        ("skiplist", "insert 1 | insert 1; remove 1"),
        ("skiplist:towers", "insert 1 | insert 1; remove 1"),
        ("skiplist:all-indexed", "insert 1; insert 2; insert 3; insert 4 { insert 5 | remove 1 }"),
        ("skiplist-lazy:flat", "put 1 1 { put 1 2 | remove 1 | get 1 }"),
    ];
    for (name, text) in cases {
        let run =
            |explorer: Explorer| subject(name).run(&text.parse().unwrap(), &explorer).unwrap();
        let reduced = run(Explorer::new());
        assert!(reduced.is_complete(), "{name}: {reduced}");
        let [without_rollback, .., plain] = WITHOUT.map(|off| {
            let other = run(off.iter().copied().fold(Explorer::new(), Explorer::without));
            assert!(other.is_complete(), "{name} without {off:?}: {other}");
            assert_eq!(reduced.labelled_outcomes(), other.labelled_outcomes(), "{name}, {off:?}");
            other
        });
        assert!(reduced.executions() < plain.executions(), "{name}");
        for bound in 0..4 {
            let [bounded, complete] = [&run(Explorer::new().preemptions(bound)), &without_rollback]
                .map(|it| it.executions() + it.redundant_runs());
            assert!(bounded <= complete, "{name}, bound {bound}: {bounded} > {complete}");
        }
    }
}

#[test]
fn a_search_that_is_cut_short_shows_its_estimate() {
    let cut = Explorer::new().max_executions(100).check(|| {
        let word = AtomicUsize::new(0);
        thread::scope(|scope| (0..6).for_each(|_| _ = scope.spawn(|| word.store(1, Relaxed))));
    });
    let estimate = cut.estimated_executions().unwrap();
    assert!(cut.to_string().contains(&format!("of roughly {estimate}")), "{cut}");
}
