//! Values are equal exactly when EDN says so.

use ghostlin_checker::Verdict::{self, Linearizable, Violation};
use ghostlin_checker::{History, Value};

use super::verdict;

fn entries(f: &str, invoked: &str, completed: &str) -> String {
    let entry = |kind, value| format!("{{:process 0 :type :{kind} :f :{f} :value {value}}}\n");
    entry("invoke", invoked) + &entry("ok", completed)
}

/// Also in our own format, and as an element of a set that is read whole.
#[track_caller]
fn assert_read_back(written: &str, read: &str, expected: Verdict) {
    let register = entries("write", written, written) + &entries("read", "nil", read);
    let adds = (100..110).map(|n| n.to_string()).chain([written.to_owned()]);
    let set = adds.map(|it| entries("add", &it, &it)).collect::<String>()
        + &entries("read", "nil", &format!("[{read} 109 108 107 106 105 104 103 102 101 100]"));
    for file in [register, set] {
        let mut ours = Vec::new();
        History::read(file.as_bytes()).unwrap().write(&mut ours).unwrap();
        assert_eq!([verdict(&file), verdict(ours)], [expected; 2], "{file}");
    }
}

#[test]
fn values_of_different_kinds_differ() {
    let values = [
        ":on",
        "\"on\"",
        "on",
        "\":on\"",
        "\"`:on`\"",
        "#t on",
        "#u on",
        "\\o",
        "\"o\"",
        "[1 2]",
        "#{1 2}",
        "{1 2}",
        "[[1 2]]",
        "#{[1 2]}",
        "[]",
        "#{}",
        "{}",
        "1",
        "1M",
        "1.0",
        "\"1.0\"",
        "1/2",
        "\"1/2\"",
        "[[:on]]",
        "[[\"on\"]]",
        "{:a 1}",
        "{\"a\" 1}",
        "#:b{:a 1}",
        "#b.R{:a 1}",
        "#inst \"2020\"",
        "#inst \"2020-01-01T00:00:00+01:00\"",
        "\"2020-01-01T00:00:00.000-00:00\"",
        "#object[A 0x1 \"a\"]",
        "#object[A 0x1 \"b\"]",
        "0.1M",
        "0.10000000000000000001M",
    ];
    for written in values {
        for read in values {
            assert_read_back(written, read, if written == read { Linearizable } else { Violation });
        }
    }
}

#[test]
fn a_spelling_of_one_value_is_not_mistaken_for_another() {
    let file = ["\"on\"", "\"`:on`\""].map(|text| entries("write", text, text)).concat();
    assert_eq!(verdict(file + &entries("read", "nil", ":on")), Violation);
}

#[test]
fn spellings_of_one_value_are_equal() {
    for (written, read) in [
        ("(1 2 3)", "[1 2 3]"),
        ("#{:a \"a\"}", "#{\"a\" :a}"),
        ("{:a 1, :b 2}", "{:b 2 :a 1}"),
        ("#:door{:open 1, :_/x 2, :y/z 3, 4 5}", "{:door/open 1, :x 2, :y/z 3, 4 5}"),
        (
            "#uuid \"F81D4FAE-7DEC-11D0-A765-00A0C91E6BF6\"",
            "#uuid \"f81d4fae-7dec-11d0-a765-00a0c91e6bf6\"",
        ),
        ("#inst \"2020-02-29T23:30:00.50Z\"", "#inst \"2020-03-01T00:30:00.500+01:00\""),
        ("#inst \"2021\"", "#inst \"2020-12-31T19:00:00-05:00\""),
        ("#object[A 0x1f \"a\"]", "#object[A 0x2e \"a\"]"),
        ("7N", "+7"),
        ("1.50", "15e-1"),
        ("10.0M", "10M"),
        ("\\u0061", "\\a"),
    ] {
        assert_read_back(written, read, Linearizable);
    }
}

#[test]
fn json_tells_its_own_kinds_apart() {
    for (written, read) in [("1.5", "\"1.5\""), ("{\"a\":1}", "[[\"a\",1]]")] {
        let entry = |kind, f, value| {
            format!("{{\"process\":0,\"type\":\"{kind}\",\"f\":\"{f}\",\"value\":{value}}}\n")
        };
        let start = entry("invoke", "write", written) + &entry("ok", "write", written);
        let file =
            |seen| start.clone() + &entry("invoke", "read", "null") + &entry("ok", "read", seen);
        assert_eq!([verdict(file(written)), verdict(file(read))], [Linearizable, Violation]);
    }
}

#[test]
fn a_model_sees_a_keyword_as_its_text_unless_that_is_ambiguous() {
    let history = History::read(
        entries("write", "[:a #{2 1} :b \"b\"]", "nil").replace(" :value nil", "").as_bytes(),
    );
    let expected: Value = r#"["a",[1,2],"`:b`","b"]"#.parse().unwrap();
    assert_eq!(history.unwrap().args_of(0), [expected]);
    for empty in ["#{}", "{}"] {
        let history = History::read(entries("read", "nil", empty).as_bytes()).unwrap();
        assert_eq!(history.result_of(0), Some(&Value::List(Vec::new())));
    }
    let txn = "[[:w 1 \"w\"]]";
    assert_eq!(verdict(entries("txn", txn, txn)), Linearizable);
}
