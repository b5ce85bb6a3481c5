//! What a report says beyond the steps: names, the accesses that clash, and what would mend it.

use std::sync::atomic::AtomicUsize as StdUsize;
use std::sync::atomic::Ordering::{self, *};

use ghostlin::harness::{Arg, Harness, Sequential};
use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::sync::Arc;
use ghostlin::model::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use ghostlin::model::{memory, thread};
use ghostlin::{Explorer, Failure, FaultKind, Role, Verdict};
use loom_tests::stable;

#[derive(Default)]
struct Mailbox {
    letter: UnsafeCell<u8>,
    is_full: AtomicBool,
}

// SAFETY: an engine stops an access to the letter before it races.
unsafe impl Sync for Mailbox {}

fn post(store: Ordering, load: Ordering) -> Failure {
    let run = Explorer::new().check(move || {
        let mailbox = Arc::new(Mailbox::default());
        let shared = Arc::clone(&mailbox);
        let sender = thread::spawn(move || {
            shared.letter.with_mut(|_| ());
            shared.is_full.store(true, store);
        });
        if mailbox.is_full.load(load) {
            mailbox.letter.with(|_| ());
        }
        sender.join().unwrap();
    });
    run.failure().unwrap().clone()
}

#[test]
fn a_race_shows_its_accesses_by_name_among_the_steps() {
    let report = stable(&post(Relaxed, Acquire));
    let position = |line| report.find(line).unwrap_or_else(|| panic!("no `{line}` in {report}"));
    let lines = [
        ">       reports.rs  write of Mailbox.letter",
        "store Relaxed Mailbox.is_full = 1",
        "load Acquire Mailbox.is_full = 1",
        ">       reports.rs  read of Mailbox.letter",
    ];
    assert!(lines.map(position).is_sorted(), "{report}");
}

#[test]
fn a_remedy_is_offered_only_if_it_is_enough() {
    let remedies = |store, load| -> Vec<_> {
        post(store, load).remedies().iter().map(|it| (it.site.role, it.to)).collect()
    };
    assert_eq!(remedies(Relaxed, Acquire), [(Role::Store, Release)]);
    assert_eq!(remedies(Release, Relaxed), [(Role::Load, Acquire)]);
    assert_eq!(remedies(Relaxed, Relaxed), []);
}

#[test]
fn a_race_that_stds_arc_would_order_says_so() {
    let run = Explorer::new().check(|| {
        let mailbox = std::sync::Arc::new(Mailbox::default());
        let readers =
            [mailbox.clone(), mailbox].map(|it| thread::spawn(move || it.letter.with(|_| ())));
        readers.into_iter().for_each(|reader| reader.join().unwrap());
    });
    assert!(run.to_string().contains("`std::sync::Arc`"), "{run}");
}

struct Node {
    value: i32,
    next: *mut Node,
}

/// A stack whose nodes have only plain fields, and whose pop frees its node at once.
fn hasty_stack(frees_before_reading: bool) -> Harness {
    let push = |top: &AtomicPtr<Node>, value| {
        let node = memory::allocate(Node { value, next: top.load(SeqCst) });
        top.store(node, SeqCst);
    };
    // SAFETY: none. Under exploration a freed node stays mapped.
    let pop = move |top: &AtomicPtr<Node>, ()| unsafe {
        let node = top.fetch_update(SeqCst, SeqCst, |node| Some(node.as_ref()?.next)).ok()?;
        let value = (*node).value;
        memory::free(node);
        Some(if frees_before_reading { (&raw const (*node).value).read_volatile() } else { value })
    };
    Harness::of(AtomicPtr::default, "stack")
        .call("push", [Arg::Fresh], push)
        .call("pop", [], pop)
        .build()
}

#[test]
fn a_plain_field_of_a_freed_node_is_noticed() {
    let reason = |harness: Harness, scenario| {
        let run = harness.explore(scenario);
        let failure = run.failure().unwrap_or_else(|| panic!("{run}"));
        assert_eq!(failure.kind(), FaultKind::UseAfterFree, "{failure}");
        failure.reason().to_owned()
    };
    hasty_stack(false).explore("push 1; pop").assert_passed();
    assert!(reason(hasty_stack(true), "push 1; pop").starts_with("pop returned a value that"));
    assert!(reason(hasty_stack(false), "push 1 { pop | pop }").starts_with("the atomic access"));
}

/// Two takers can share one permit, and the count then wraps.
struct Permits(AtomicUsize, Option<&'static StdUsize>);

impl Drop for Permits {
    fn drop(&mut self) {
        assert!(self.0.with_mut(|count| *count) <= 1, "the destructor has run on a wrapped count");
    }
}

fn permits(calls: Option<&'static StdUsize>, order: Ordering) -> Harness {
    let model = Sequential::new(true).call("take", |is_left, ()| std::mem::take(is_left));
    let take = move |Permits(count, calls): &Permits, ()| {
        calls.inspect(|calls| _ = calls.fetch_add(1, Relaxed));
        count.load(order) == 1 && count.fetch_sub(1, order) < 9
    };
    Harness::of(move || Permits(1.into(), calls), model).call("take", [], take).build()
}

#[test]
fn a_wrong_history_is_reported_before_the_destructor_runs_and_with_every_result() {
    let run = permits(None, SeqCst).explore("take | take");
    assert_eq!(run.failure().unwrap().kind(), FaultKind::NotLinearizable);
    assert!(run.to_string().contains("results: take → true | take → true"), "{run}");
    let mut page = Vec::new();
    run.write_html(&mut page).unwrap();
    assert!(String::from_utf8(page).unwrap().contains("<title>violation"));
}

#[test]
fn a_replay_makes_one_execution_and_its_line_fails() {
    static CALLS: StdUsize = StdUsize::new(0);
    let run = permits(None, Relaxed).explore("take | take");
    let token = run.failure().unwrap().replay().unwrap().to_string();
    assert!(run.to_string().ends_with(&format!("\"{token}\").assert_passed()")), "{run}");
    assert!(permits(Some(&CALLS), Relaxed).replay("take | take", &token).failure().is_some());
    assert_eq!(CALLS.load(Relaxed), 2);
}

#[test]
fn a_token_that_no_longer_fits_says_so() {
    for token in ["r1-v2-0.9", "r1-v2-900.1"] {
        let run = permits(None, Relaxed).replay("take | take", token);
        assert_eq!(run.verdict(), Verdict::Unknown);
        assert!(run.to_string().contains("no longer fits"), "{run}");
    }
}

#[test]
fn a_pass_of_ported_code_says_what_it_has_not_seen() {
    let run = permits(None, Relaxed).explore("take");
    assert!(run.to_string().contains("raw memory and dependencies were not seen"), "{run}");
}
