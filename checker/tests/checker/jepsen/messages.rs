//! Reports and errors that name their cause.

use ghostlin_checker::Verdict::{Linearizable, Violation};
use ghostlin_checker::{History, Reader};

use super::reading::{files, reported};
use super::{judge, refused, verdict};
use crate::report;

fn page(file: &str) -> String {
    let (history, mut page) = (History::read(file.as_bytes()).unwrap(), Vec::new());
    report(&history).write_html(&history, &mut page).unwrap();
    String::from_utf8(page).unwrap()
}

#[test]
fn a_register_that_starts_elsewhere_is_said_to() {
    for (calls, flag) in [
        ("read nil > 0; write 3; write 0; read nil > 0", "0"),
        ("cas [:a 1]; read nil > 1", r#"'"a"'"#),
        ("read [1 nil] > [1 0]; read [2 nil] > [2 0]", "0"),
        ("read [1 [nil nil]] > [1 [0 7]]; write [1 [nil 3]] > [1 [1 3]]", "7"),
        ("cas [nil [7 3]] > [1 [7 3]]", "7"),
        ("txn [[:w 1 5] [:r 1 nil] [:r 2 nil]] > [[:w 1 5] [:r 1 5] [:r 2 0]]", "0"),
    ] {
        let report = reported(Reader::new(), calls);
        let ending = format!("; the history passes with --initial {flag}");
        assert!(report.verdict() == Violation && report.to_string().ends_with(&ending), "{report}");
    }
    for calls in
        ["read nil; read nil > 0", "write 1; read nil > 0", "read [1 nil]; read [2 nil] > [2 0]"]
    {
        assert!(!reported(Reader::new(), calls).to_string().contains("--initial"), "{calls}");
    }
}

#[test]
fn an_unknown_start_hides_no_later_fault() {
    let calls = "read nil > 0; write 3; write 4; read nil > 3";
    let report = reported(Reader::new(), calls);
    assert_eq!(report.fault().unwrap().operations(), [1, 2, 3]);
    assert!(report.to_string().ends_with("assumes --initial 0, without which line 1 fails first"));
    assert!(page(&files(calls)[0]).contains("state where the order ends: 4"));

    let keyed = "read [1 nil] > [1 0]; read [2 nil] > [2 0]; write [2 1]; read [2 nil] > [2 0]";
    let report = reported(Reader::new(), keyed);
    assert_eq!((report.fault().unwrap().culprit(), report.failing_keys().len()), (3, 2));
    assert!(report.reason().unwrap().starts_with("key 2 fails: read returned 0"), "{report}");
}

#[test]
fn the_write_that_is_named_is_the_last_that_left_the_state() {
    let report =
        reported(Reader::new(), "write 0; cas [0 4]; write 3; write 2; write 4; read nil > 0");
    assert!(report.reason().unwrap().contains("the state was 4 after write 4"), "{report}");
    assert_eq!(report.fault().unwrap().operations(), [0, 4, 5]);

    let calls = "txn [[:w 1 0]]; txn [[:w 1 4]]; txn [[:w 1 3]]; txn [[:w 1 2]]; txn [[:w 1 4]]; \
                 txn [[:w 2 1] [:w 3 1]]; txn [[:r 1 nil]] > [[:r 1 0]]";
    assert_eq!(reported(Reader::new(), calls).fault().unwrap().operations(), [0, 4, 5, 6]);
}

#[test]
fn a_stale_version_is_shown_without_every_write_before_it() {
    let write = |version| format!("0 :invoke :write [nil 1]\n0 :ok :write [{version} 1]\n");
    let file = (1..=100).map(write).collect::<String>()
        + "1 :invoke :read [nil nil]\n1 :ok :read [70 1]\n";
    assert_eq!(judge(Reader::new(), file).unwrap().fault().unwrap().operations(), [69, 99, 100]);
}

#[test]
fn a_violation_says_where_jepsen_asks_less() {
    for (calls, words) in [
        ("add 2; &add 4; &read nil > 3", "counter checker asks less"),
        ("add 1; read nil > #{}; read nil > #{1}", "set checkers ask less"),
        ("enqueue 1; enqueue 2; dequeue nil > 2", "queue checkers ask less"),
    ] {
        assert!(reported(Reader::new(), calls).warning().unwrap().contains(words));
    }
    for calls in ["write 1; read nil", "add 2; read nil > 2"] {
        assert_eq!(reported(Reader::new(), calls).warning(), None);
    }
}

#[test]
fn a_file_without_operations_is_named_for_what_it_is() {
    for (file, words) in [
        ("", "the file is empty"),
        ("\u{feff} \r\n", "the file is empty"),
        ("JEPSEN\0\0\0\x01", "test.jepsen"),
        ("[]\n", "Jepsen run has no operations"),
        ("{:process :nemesis, :type :info, :f :start}", "Jepsen run has no operations"),
        ("INFO jepsen.core: Running test:\n{:name \"x\"}\n", "Jepsen run has no operations"),
        ("INFO server: started\n", "not a Ghostlin, Violin or Jepsen history"),
    ] {
        let error = judge(Reader::new(), file).unwrap_err();
        assert!(error.cause().contains(words), "{file:?}: {error}");
    }
}

#[test]
fn a_transaction_needs_no_function() {
    let txn = |steps| {
        ["invoke", "ok"]
            .map(|kind| format!("{{:process 0 :type :{kind} :value {steps}}}\n"))
            .concat()
    };
    refused(txn("[[:append 1 5]]"), 1, "list-append");
    assert_eq!(verdict(txn("[[:w 1 5]]") + &txn("[[:r 1 6]]")), Violation);
    refused(txn("7"), 1, "names no function");
}

#[test]
fn notes_are_no_operations_and_the_page_shows_them() {
    let entries = [
        ("1", "info", "capture", "nil"),
        ("0", "invoke", "write", "7"),
        (":nemesis", "info", "partition", "\"<n1>\""),
        ("0", "info", "heal", "nil"),
        ("0", "ok", "write", "7"),
    ];
    let entries = entries.map(|(process, kind, f, value)| (process.into(), kind, f, value.into()));
    for file in super::spellings(&entries) {
        let history = History::read(file.as_bytes()).unwrap();
        assert_eq!((history.len(), report(&history).verdict()), (1, Linearizable));
        let page = page(&file);
        for shown in [">nemesis<", ">capture<", ">partition &#34;&#60;n1&#62;&#34;<", ">heal<"] {
            assert!(page.contains(shown), "{shown} from {file}");
        }
    }
}
