//! What entries mean, in every spelling.

use ghostlin_checker::Verdict::{Linearizable, Unknown, Violation};
use ghostlin_checker::{History, Options, Reader, Report, Value, check};

use super::{Entry, judge, refused, spellings, verdict};
use crate::report;

/// Calls like `write 1` or `read nil > 1`, one after another. `> fail` and `> info` are endings, and
/// a call that starts with `&` overlaps the one before.
pub fn files(calls: &'static str) -> [String; 4] {
    let mut entries: Vec<Entry> = Vec::new();
    for (process, call) in calls.split("; ").enumerate() {
        let (f, values) = call.trim_start_matches('&').split_once(' ').unwrap();
        let (invoked, kind, completed) = match values.split_once(" > ") {
            Some((invoked, kind @ ("fail" | "info"))) => (invoked, kind, invoked),
            Some((invoked, completed)) => (invoked, "ok", completed),
            None => (values, "ok", values),
        };
        let place = entries.len() - usize::from(call.starts_with('&'));
        entries.insert(place, (process.to_string(), "invoke", f, invoked.to_owned()));
        entries.push((process.to_string(), kind, f, completed.to_owned()));
    }
    spellings(&entries)
}

/// The report of every spelling, which must be the same.
#[track_caller]
pub fn reported(reader: Reader, calls: &'static str) -> Report {
    let [first, others @ ..] = files(calls).map(|file| judge(reader.clone(), file).unwrap());
    others.iter().for_each(|other| assert_eq!(other.to_string(), first.to_string(), "{calls}"));
    first
}

#[test]
fn each_rule_gives_its_verdict_and_model() {
    for (calls, model, expected) in [
        ("write 1; cas [1 2] > fail; read nil > 1", "cas-register", Linearizable),
        ("write 1 > fail; read nil > 1", "cas-register", Violation),
        ("write 1 > info; read nil; read nil > 1", "cas-register", Linearizable),
        ("write 1; read nil", "cas-register", Violation),
        ("write 1 > 2; read nil > 1", "cas-register", Violation),
        ("write nil > 2; cas [0 0] > [2 3]; read nil > 3", "cas-register", Linearizable),
        ("write 1 > nil; read nil", "cas-register", Linearizable),
        ("write [1 5]; write [2 6]; read nil > [1 5]", "cas-register", Violation),
        ("write [1 5]; write [2 6]; read [1 nil] > [1 5]", "cas-register", Linearizable),
        ("write [1 5]; write [2 6]; cas [1 [5 7]]", "cas-register", Linearizable),
        ("write [1 5]; cas [[1 5] [1 6]]; cas [[1 5] [1 7]]", "cas-register", Violation),
        ("write [:a 5]; read [:b nil] > [:b 0]", "cas-register", Violation),
        ("txn [[:r 1 nil]] > [[:r 1 0]]", "multi-register", Violation),
        ("txn [[:read 1 nil]] > [[:read 1 0]]", "multi-register", Linearizable),
        (
            "txn [[:w 1 1] [:w 2 1]]; txn [[:r 1 nil] [:r 2 nil]] > [[:r 1 1] [:r 2 nil]]",
            "multi-register",
            Violation,
        ),
        ("txn [[:write 1 1]]; txn [[:read 1 nil]]", "multi-register", Violation),
        ("txn [0 [[:w 1 1]]]; txn [7 [[:r 1 nil]]]", "multi-register", Linearizable),
        ("write [0 [[:w 1 1]]]; read [0 [[:r 1 nil]]]", "multi-register", Violation),
        ("put [:a :x]; get [:a nil]", "kv", Violation),
        ("put [:a 1]; get [:b nil]; get [:a nil] > [:a 1]", "map", Linearizable),
        ("acquire [0 nil]; acquire [1 nil]", "mutex", Linearizable),
        ("acquire nil; acquire nil", "mutex", Violation),
        ("read nil; add 2; add -5; read nil > -3", "counter", Linearizable),
        ("add 2; add -2; read nil", "counter", Linearizable),
        ("add [0 2]; read [1 nil] > [1 2]", "counter", Violation),
        ("read nil; add 2; add 1; read nil > [2 1]; read nil > #{1 2}", "set", Linearizable),
        ("add [1 2]; read nil > #{[1 2]}", "set", Linearizable),
        ("enqueue 1; enqueue 2; drain nil > [2 1]", "queue", Violation),
        ("enqueue 1; enqueue 2; drain nil > [1]", "queue", Violation),
        (
            "enqueue 1; enqueue 2; enqueue 3; drain nil > [1 3]; &drain nil > [2]",
            "queue",
            Linearizable,
        ),
        ("enqueue 1; enqueue 2; drain nil > info; dequeue nil", "queue", Linearizable),
        ("enq 1; enq 2; deq nil > 2", "queue", Violation),
        ("put [1 :x]; delete [1 nil]; get [1 nil]", "map", Linearizable),
        ("put [1 :x]; del 1; get [1 nil] > [1 :x]", "map", Violation),
        ("append [1 :x]; delete [1 nil]; append [1 :y]; get [1 nil] > [1 :y]", "kv", Linearizable),
        ("put 1; compare-and-set [1 2]; get nil > 1", "cas-register", Violation),
        ("write [0 1]; delete [0 nil]; read [0 nil]", "cas-register", Linearizable),
        ("add 1; add 2; remove 1; read nil > #{2}", "set", Linearizable),
        ("add 1; delete 1; read nil > #{1}", "set", Violation),
        ("insert 1; remove 1 > info; read nil", "set", Linearizable),
        ("insert 1 > true; remove 1 > false", "set", Violation),
        ("txn [[:read 1 nil]]; txn [[:write 1 4]]", "multi-register", Linearizable),
        (
            "txn [[:read 1 nil]]; txn [[:read 2 nil]] > [[:read 2 0]]",
            "multi-register",
            Linearizable,
        ),
        (
            "txn [[:write 1 0]]; txn [[:read 1 nil]] > [[:read 1 0]]; txn [[:read 1 nil]]",
            "multi-register",
            Violation,
        ),
        (
            "write [0 [nil 3]]; cas [0 [nil [3 4]]] > [0 [2 [3 4]]]; read [0 [nil nil]] > [0 [2 4]]",
            "versioned-register",
            Linearizable,
        ),
        (
            "write [0 [nil 3]]; write [0 [nil 3]]; read [0 [nil nil]] > [0 [1 3]]",
            "versioned-register",
            Violation,
        ),
        ("read [nil nil]; write [nil 3] > [1 3]; read [nil nil]", "versioned-register", Violation),
        ("write [nil 3] > info; write [nil 4] > [2 4]", "versioned-register", Linearizable),
        (
            "write [nil 3] > [1 3]; write [nil 4] > [1 4]; read nil > [1 4]",
            "versioned-register",
            Violation,
        ),
        (
            "write [0 [nil 3]] > [0 [1 3]]; cas [0 [nil [3 4]]] > [0 [2 [3 4]]]; read [0 nil] > [0 [2 4]]",
            "versioned-register",
            Linearizable,
        ),
        ("cas [0 [nil 3]]; read [0 nil] > [0 3]", "cas-register", Linearizable),
        ("write [nil 3]; read nil > [nil 3]", "cas-register", Linearizable),
        ("add 1 > true; contains 1 > false", "set", Violation),
        ("add 1 > true; add 1 > false; read nil > #{1}", "set", Linearizable),
        ("add true; add false; read nil > #{false true}", "set", Linearizable),
        ("put [1 \"\"]; get [1 nil]", "map", Violation),
        ("put [1 \"\"]; get [2 nil] > [2 \"\"]", "kv", Linearizable),
        ("write 1 > info; read nil > fail", "cas-register", Unknown),
    ] {
        assert_eq!(reported(Reader::new(), calls).verdict(), expected, "{calls}");
        let history = History::read(files(calls)[0].as_bytes()).unwrap();
        assert_eq!(history.model(), model, "{calls}");

        let mut written = Vec::new();
        history.write(&mut written).unwrap();
        assert_eq!(verdict(written), expected, "{calls}, in our own format");
    }
}

#[test]
fn nil_matches_anything_only_on_request() {
    for calls in
        ["write 1; read nil", "add [0 1]; read [0 nil]", "txn [[:w 1 1]]; txn [[:r 1 nil]]"]
    {
        assert_eq!(reported(Reader::new(), calls).verdict(), Violation);
        assert_eq!(
            reported(Reader::new().nil_matches_anything(true), calls).verdict(),
            Linearizable
        );
    }
}

#[test]
fn a_run_in_which_everything_failed_passes_with_a_warning() {
    let report = reported(Reader::new(), "write 1 > fail; read nil > fail");
    assert_eq!(report.verdict(), Linearizable);
    assert!(report.warning().unwrap().starts_with("every operation failed"));
    assert_eq!(reported(Reader::new(), "write 1 > fail; read nil").warning(), None);
}

#[test]
fn what_cannot_be_checked_is_named() {
    for (calls, line, cause) in [
        ("txn [[:r 1 nil]]; txn [[:r 1 nil] [:append 1 2]]", 3, "the list-append workload"),
        ("txn [5 [[:append 1 2]]]", 1, "the list-append workload"),
        ("read nil > [5 5]; transfer [0 1 2]", 3, "the bank workload"),
        ("read nil; rotate 1", 3, r#"no model for a workload of {"read", "rotate"}"#),
        ("read [1 nil]; write 5", 3, "this write has no key, unlike the operation on line 1"),
        ("read [1 nil] > [2 5]", 2, "completes with the key 2, but was invoked with 1"),
        ("read [1 nil] > 5", 2, "not [key value]"),
        ("drain nil > :exhausted", 2, "a drain returns a list"),
    ] {
        files(calls).iter().for_each(|file| refused(file, line, cause));
    }
}

#[test]
fn each_fault_of_a_set_or_a_counter_has_its_sentence() {
    for (calls, sentence) in [
        (
            "add 1; add 2; read nil > #{2}",
            "read returned 1 element, without 1, whose add had returned",
        ),
        ("add 1 > fail; read nil > #{1}", "with 1, which was never added"),
        ("read nil > #{1}; add 1", "with 1, whose add had not been called"),
        ("add 1; read nil > [1 1]", "with 1 twice"),
        (
            "add 1 > info; read nil > #{1}; read nil > #{}",
            "without 1, which an earlier read had seen",
        ),
        (
            "add 1 > info; add 2 > info; read nil > #{1}; &read nil > #{2}",
            "with 2 but without 1, and another read saw the reverse",
        ),
        ("add 2; add 3; read nil > 4", "read returned 4, but the adds by then come to at least 5"),
        (
            "add 2; add 3 > info; read nil > 7",
            "read returned 7, but the adds by then come to at most 5",
        ),
        (
            "add 2 > info; read nil > 2; read nil > 0",
            "but an earlier read saw 2, and no add is negative",
        ),
        ("add 2; &add 4; &read nil > 3", "but no order of the adds gives that total"),
        (
            "add 2; read nil > 2; add 4 > info; read nil > 3",
            "no order of the adds leads there from a read of 2",
        ),
        ("write 1; read nil > 2", "read returned 2, a value that was never written"),
    ] {
        let report = reported(Reader::new(), calls);
        assert!(report.reason().unwrap().ends_with(sentence), "{calls}: {report}");
    }
}

const TWO_BAD_KEYS: &str = "write [7 1]; write [3 1]; write [5 1]; write [7 2]; read [7 nil] > [7 1]; read [5 nil] > [5 1]; read [3 nil]";

#[test]
fn a_report_names_and_explains_the_keys_that_fail() {
    let history = History::read(files(TWO_BAD_KEYS)[0].as_bytes()).unwrap();
    let report = report(&history);
    assert_eq!(report.failing_keys(), [Value::Int(3), Value::Int(7)]);
    assert_eq!(history.describe(report.fault().unwrap().culprit()), "key 3: read → null");
    insta::assert_snapshot!(report.display(&history), @r"
    violation: 2 of 3 keys fail (3, 7); key 3: read returned null, but the state was 1 after write 1, and no other order fits

      line   thread 1   thread 6      time
         3   write 1                  3..4
    >   13              read → null   13..14

    key 7: read returned 1, but the state was 2 after write 2, and no other order fits

      line   thread 0   thread 3   thread 4   time
         1   write 1                          1..2
         7              write 2               7..8
    >    9                         read → 1   9..10
    ");
}

#[test]
fn a_store_names_every_key_that_fails() {
    let calls =
        "append [1 :x]; put [2 :y]; put [3 :z]; get [1 nil]; get [2 nil] > [2 :y]; get [3 nil]";
    let mut ours = Vec::new();
    History::read(files(calls)[0].as_bytes()).unwrap().write(&mut ours).unwrap();
    for report in [reported(Reader::new(), calls), judge(Reader::new(), ours).unwrap()] {
        assert_eq!(report.failing_keys(), [Value::Int(1), Value::Int(3)]);
    }
}

#[test]
fn the_page_opens_at_the_first_key_that_fails() {
    let history = History::read(files(TWO_BAD_KEYS)[0].as_bytes()).unwrap();
    let mut page = Vec::new();
    report(&history).write_html(&history, &mut page).unwrap();
    let page = String::from_utf8(page).unwrap();
    let (open, hidden) = page.split_once("<section hidden>").unwrap();
    assert!(
        open.contains("<button aria-pressed=\"true\">key 3<")
            && open.contains("read returned null")
    );
    assert!(hidden.contains("culprit\" id=\"key1-op2\"") && !page.contains("key 5"));
}

#[test]
fn a_key_may_be_a_field() {
    let call = |f, key, value| {
        ["invoke", "ok"]
            .map(|kind| format!("{{:process 0 :type :{kind} :f :{f} :key {key} :value {value}}}\n"))
            .concat()
    };
    let file = call("write", 1, 5) + &call("write", 2, 6);
    assert_eq!(verdict(file.clone() + &call("read", 1, 5)), Linearizable);
    assert_eq!(verdict(file + &call("read", 1, 6)), Violation);
}

#[test]
fn a_hard_key_hides_no_violation_and_is_named() {
    let each = |kind| {
        (0..40).map(move |process| format!("{process} :{kind} :enqueue [0 {}]\n", process / 2))
    };
    let hard: String = each("invoke").chain(each("ok")).collect();
    let dequeue =
        |key, seen| format!("0 :invoke :dequeue [{key} nil]\n0 :ok :dequeue [{key} {seen}]\n");
    let judge = |last| {
        let history =
            History::read((hard.clone() + &dequeue(0, "nil") + &dequeue(1, last)).as_bytes())
                .unwrap();
        check(&history, &Options::default().memory(1 << 20)).unwrap()
    };
    assert_eq!(
        judge("nil").to_string(),
        "unknown: key 0 is undecided: the search ran out of memory"
    );
    let report = judge("7");
    assert_eq!(
        (report.failing_keys(), report.undecided_keys()),
        (&[1.into()][..], &[0.into()][..])
    );
}
