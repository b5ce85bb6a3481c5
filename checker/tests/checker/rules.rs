//! The three insertion rules, links, and hints that lie.

use ghostlin_checker::{History, Link, Method, Operation, Rule, Value, Verdict};

use crate::report;

/// An operation that happens after nothing in other threads.
fn op<'a>(
    thread: usize,
    name: &'a str,
    args: &'a [Value],
    result: impl Into<Value>,
) -> Operation<'a> {
    Operation::new(thread, name, args).returning(result.into()).after(&[])
}

fn history_of<'a>(model: &str, operations: impl IntoIterator<Item = Operation<'a>>) -> History {
    let mut history = History::new(model);
    operations.into_iter().for_each(|operation| history.push(operation).unwrap());
    history
}

#[test]
fn a_stale_empty_pop_joins_an_earlier_generation() {
    let history = history_of(
        "stack",
        [
            op(0, "push", &[1.into()], ()).commit(1),
            op(1, "pop", &[], ()).commit(2),
            op(1, "pop", &[], 1).commit(3),
        ],
    );
    let report = report(&history);
    let (omo, placed) = (report.omo().unwrap(), report.placements());
    assert_eq!(
        (placed.appended, placed.read_only, placed.in_hindsight, placed.inserted, placed.searches),
        (2, 1, 1, 0, 0)
    );
    insta::assert_snapshot!(omo.display(&history), @r"
    generation 0    thread 1: pop → null  (in hindsight)
    generation 1    thread 0: push 1
    generation 2    thread 1: pop → 1
    ");
}

#[test]
fn a_dequeue_is_inserted_before_an_enqueue_that_an_empty_dequeue_missed() {
    let history = history_of(
        "queue",
        [
            op(0, "push", &[1.into()], ()).commit(1),
            op(0, "push", &[2.into()], ()).commit(2),
            op(1, "pop", &[], 1).commit(3),
            op(1, "pop", &[], ()).commit(4),
        ],
    );
    // By stamps alone the second push comes too soon. The link says what the empty pop read.
    assert!(report(&history).annotation_fault().is_some());

    let (write, read) = ([Link::write(7, 1)], [Link::read(7, 0)]);
    let history = history_of(
        "queue",
        [
            op(0, "push", &[1.into()], ()).commit(1),
            op(0, "push", &[2.into()], ()).commit(2).links(&write),
            op(1, "pop", &[], 1).commit(3),
            op(1, "pop", &[], ()).commit(4).links(&read),
        ],
    );
    let report = report(&history);
    let omo = report.omo().unwrap();
    assert_eq!((report.method(), omo.order()), (Method::Rules, &[0, 2, 3, 1][..]));
    assert_eq!(
        [0, 1, 2, 3].map(|op| omo.rule_of(op).unwrap()),
        [Rule::Appended, Rule::Appended, Rule::Inserted, Rule::InHindsight]
    );
    assert_eq!([0, 1, 2, 3].map(|op| omo.generation_of(op).unwrap()), [1, 3, 2, 2]);
}

#[test]
fn a_write_that_does_not_fit_yet_waits() {
    let history = history_of(
        "mutex",
        [
            op(0, "lock", &[], ()).commit(1),
            op(1, "lock", &[], ()).commit(2),
            op(0, "unlock", &[], ()).commit(3),
        ],
    );
    let report = report(&history);
    assert_eq!((report.omo().unwrap().order(), report.placements().inserted), (&[0, 2, 1][..], 1));
}

#[test]
fn an_operation_may_link_to_one_object_twice() {
    let (both, later) = ([Link::read(1, 0), Link::write(1, 5)], [Link::write(1, 9)]);
    let history = history_of(
        "stack",
        [
            op(0, "push", &[1.into()], ()).commit(2).links(&both),
            op(1, "push", &[2.into()], ()).commit(1).links(&later),
        ],
    );
    let report = report(&history);
    assert_eq!((report.method(), report.omo().unwrap().order()), (Method::Rules, &[0, 1][..]));
}

#[test]
fn wrong_stamps_are_a_fault_of_the_annotation_and_no_stamps_are_not() {
    let (one, two) = ([1.into()], [2.into()]);
    let operations = || {
        [
            op(0, "push", &one, ()),
            op(1, "push", &two, ()),
            op(2, "pop", &[], 2),
            op(2, "pop", &[], 1),
        ]
    };
    let stamped = report(&history_of(
        "queue",
        operations().into_iter().zip(1..).map(|(operation, stamp)| operation.commit(stamp)),
    ));
    assert_eq!((stamped.verdict(), stamped.placements().searches), (Verdict::Linearizable, 1));
    assert!(stamped.annotation_fault().unwrap().contains("no place for pop → 2 of thread 2"));

    let bare = report(&history_of("queue", operations()));
    assert_eq!((bare.verdict(), bare.annotation_fault()), (Verdict::Linearizable, None));
}

#[test]
fn a_pending_write_takes_effect_only_if_it_committed() {
    let (one, two) = ([1.into()], [2.into()]);
    let pending = |thread, args| Operation::new(thread, "push", args).after(&[]);
    let report = report(&history_of(
        "stack",
        [pending(0, &one).commit(1), pending(1, &two), op(2, "pop", &[], 1).commit(2)],
    ));
    assert_eq!((report.method(), report.omo().unwrap().order()), (Method::Rules, &[0, 2][..]));
}

#[test]
fn a_write_that_was_held_back_does_not_part_two_that_one_step_commits() {
    let (write, read) = ([Link::write(7, 1)], [Link::read(7, 0)]);
    let history = history_of(
        "stack",
        [
            op(0, "push", &[1.into()], ()).commit(1).links(&write),
            op(1, "push", &[2.into()], ()).commit(2),
            op(1, "is_empty", &[], false).links(&read),
            op(2, "pop", &[], 2).commit(2),
        ],
    );
    let report = report(&history);
    assert_eq!(
        (report.method(), report.omo().unwrap().order()),
        (Method::Rules, &[1, 2, 3, 0][..])
    );
}
