//! Reading files: clean, as people have them, and broken.

use std::io::{self, Read};

use ghostlin_checker::Verdict::{Linearizable, Violation};
use ghostlin_checker::{Error, Format, History, Method, Options, Reader, Value, Verdict, check};

use crate::report;

const VERSION_1: &str = include_str!("../fixtures/version-1.jsonl");

const VIOLIN: &str = "# @object atomic-stack
[1] call push(a)
[1] return
  [x] call push(007)
  [x] return
[2] call pop()
[3] call pop
[2] return a
";

const LOG: &str = "INFO  jepsen.util - 0\t:invoke\t:cas\t[1 2]
INFO  jepsen.util - :nemesis\t:info\t:start\t\"cut {n1}\"
INFO  jepsen.util - 0\t:fail\t:cas\t[1 2]
INFO [2020-01-01 10:00:00] jepsen worker 1 - jepsen.util 1\t:invoke\t:write\t3
2020-01-01 10:00:01 INFO [jepsen worker 1] jepsen.util: 1\t:info\t:write\t3\t[:timeout {
INFO  jepsen.util - 2\t:invoke\t:read\tnil
INFO  jepsen.util - 2\t:ok\t:read\t3
";

const EDN: &str = r#"; a comment with a { and a "
[#jepsen.history.Op{:index 0, :process 0 :type :invoke, :f :add, :value "é\n\u00e9"}
 {:process :nemesis, :type :info, :f :start, :value {"n1" #{"n2"}}}
 #_{:process 9, :type :ok}
 {:type :ok, :f :add, :value "é\né", :process 0,
  :time 1.5e3, :at #inst "2020-01-01", "note" [\] 1/2 ##Inf], #_:value #_5}
 {:process 1, :type :invoke, :f :read}
 {:process 1, :type :ok, :f :read, :value #{"é\né"}}]
"#;

const JSON: &str = r#"[{"process":0,"type":"invoke","f":"append","key":"k","value":"𝄞","time":1e30},
{"process":0,"type":"ok","f":"append","key":"k","value":"𝄞"},
{"process":"nemesis","type":"info","f":"start","value":{"n1":["n2"]}},
{"process":1,"type":"invoke","f":"get","key":"k","value":null},
{"process":1,"type":"ok","f":"get","key":"k","value":""}]
"#;

pub const SAMPLES: [(&str, &str, usize, Verdict); 5] = [
    (VERSION_1, "queue", 5, Linearizable),
    (VIOLIN, "stack", 4, Linearizable),
    (LOG, "cas-register", 2, Linearizable),
    (EDN, "set", 2, Linearizable),
    (JSON, "kv", 2, Violation),
];

fn operations(history: &History) -> Vec<String> {
    (0..history.len()).map(|op| history.describe(op)).collect()
}

fn judge(reader: Reader, file: impl Read) -> Result<Verdict, Error> {
    Ok(check(&reader.read(file)?, &Options::default())?.verdict())
}

#[track_caller]
fn refused(file: impl AsRef<[u8]>, line: Option<usize>, cause: &str) {
    let error = judge(Reader::new(), file.as_ref()).unwrap_err();
    assert!(error.line() == line && error.cause().contains(cause), "{error}");
}

#[test]
fn a_version_1_file_opens_and_is_written_back_the_same() {
    let history = History::read(VERSION_1.as_bytes()).unwrap();
    assert_eq!(history.parameter("capacity"), Some(&4.into()));
    let report = report(&history);
    assert_eq!(
        (report.method(), report.omo().unwrap().order()),
        (Method::Rules, &[0, 2, 3, 1][..])
    );
    let mut written = Vec::new();
    history.write(&mut written).unwrap();
    assert_eq!(String::from_utf8(written).unwrap(), VERSION_1);
}

#[test]
fn formats_and_models_are_detected() {
    for (file, model, operations, verdict) in SAMPLES {
        let history = History::read(file.as_bytes()).unwrap();
        assert_eq!(
            (history.model(), history.len(), report(&history).verdict()),
            (model, operations, verdict)
        );
    }
    assert_eq!(operations(&History::read(LOG.as_bytes()).unwrap()), ["write 3 → ?", "read → 3"]);
}

/// Gives one byte at a time, as a slow pipe may.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(out)
    }
}

#[test]
fn files_as_people_have_them_read_as_the_clean_ones_do() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    for (clean, ..) in SAMPLES {
        let marked = format!("\u{FEFF}{clean}");
        let (first, rest) = clean.split_once('\n').unwrap();
        let chatter =
            "WARN  jepsen.core - slow {\n[2020-01-01 10:00:00] [main] connected\n[INFO] \"done\n";
        let variants = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            marked.into_bytes(),
            clean.replace('\n', "\r\n").into_bytes(),
            format!("\n{}", clean.replace('\n', " \n\t\n")).into_bytes(),
            clean.trim_end().into(),
            format!("{chatter}{first}\n{chatter}{rest}{chatter}").into_bytes(),
        ];
        let expected = operations(&History::read(clean.as_bytes()).unwrap());
        for (index, variant) in variants.iter().enumerate() {
            let history = History::read(Trickle(variant))
                .unwrap_or_else(|error| panic!("variant {index}: {error}\n{clean}"));
            assert_eq!(operations(&history), expected, "variant {index}");
        }
    }
}

#[test]
fn the_colours_of_a_log_are_not_part_of_its_values() {
    let coloured: String = LOG.lines().map(|line| format!("\u{1b}[32m{line}\u{1b}[0m\n")).collect();
    let read = |file: &str| operations(&History::read(file.as_bytes()).unwrap());
    assert_eq!(read(&coloured), read(LOG));
}

#[test]
fn the_end_of_the_buffer_may_fall_anywhere() {
    for (clean, ..) in SAMPLES {
        let expected = operations(&History::read(clean.as_bytes()).unwrap());
        for inside in 0..clean.len() {
            let file = format!("# {}\n{clean}", "x".repeat((64 << 10) - 3 - inside));
            let format =
                [Format::Ghostlin, Format::Violin, Format::JepsenLog, Format::Edn, Format::Json]
                    [SAMPLES.iter().position(|sample| sample.0 == clean).unwrap()];
            assert_eq!(
                operations(&Reader::new().format(format).read(file.as_bytes()).unwrap()),
                expected,
                "{inside}"
            );
        }
    }
}

#[test]
fn independent_keys_are_never_taken_for_one_register() {
    let file = "{:process 0 :type :invoke :f :write :value [1 5]} {:process 0 :type :ok :f :write :value [1 5]}
                {:process 0 :type :invoke :f :cas :value [2 [nil 6]]} {:process 0 :type :ok :f :cas :value [2 [nil 6]]}
                {:process 0 :type :invoke :f :read :value [1 nil]} {:process 0 :type :ok :f :read :value [1 5]}";
    assert_eq!(judge(Reader::new(), file.as_bytes()), Ok(Linearizable));
    let reader = || Reader::new().model("multi-register").parameter("initial", Value::Null);
    assert_eq!(judge(reader(), file.as_bytes()), Ok(Linearizable));
    assert_eq!(
        judge(reader(), file.replace(":read :value [1 5]", ":read :value [1 6]").as_bytes()),
        Ok(Violation)
    );
}

#[test]
fn a_broken_file_of_ours_gets_its_line_and_cause() {
    let file =
        |lines: &[&str]| format!("{{\"ghostlin\":1,\"model\":\"stack\"}}\n{}\n", lines.join("\n"));
    let pop = |thread: usize, rest: &str| {
        format!(r#"{{"thread":{thread},"op":"pop","result":null,{rest}}}"#)
    };
    refused(&VERSION_1[..VERSION_1.len() - 9], Some(6), "truncated");
    refused(VERSION_1.replace("\"ghostlin\":1", "\"ghostlin\":2"), Some(1), "version 2, newer");
    refused(VERSION_1.split_once('\n').unwrap().1, Some(1), "header is missing");
    refused(VERSION_1.replace('\n', "\r"), Some(1), "carriage return");
    refused(VERSION_1.replace(r#"{"thread":2"#, r#"hread":2"#), Some(6), "expected a JSON object");
    refused(
        VERSION_1.replace(r#"2,"op":"pop"#, r#"2,"op":"peek"#),
        Some(6),
        "unknown operation \"peek\"",
    );
    refused(file(&[&pop(0, r#""after":[0,1]"#), &pop(1, r#""after":[1,0]"#)]), Some(3), "cycle");
    refused(file(&[&pop(0, r#""after":[1]"#)]), Some(2), "cycle");
    refused(
        file(&[
            &pop(0, r#""after":[0,0],"call":0,"return":1"#),
            &pop(1, r#""after":[0,0],"call":2"#),
        ]),
        Some(3),
        "no `return`",
    );
    refused(
        file(&[
            &pop(0, r#""after":[0,1],"call":0,"return":1"#),
            &pop(1, r#""after":[0,0],"call":2,"return":3"#),
        ]),
        Some(3),
        "cycle",
    );
    refused(file(&[&pop(0, r#""after":[0,3]"#)]), Some(2), "only 0 returned");
    refused(file(&[&pop(0, r#""after":[0],"sync":[2]"#)]), Some(2), "only 1 were called");
    refused(file(&[&pop(1, r#""after":[0]"#)]), Some(2), "own thread");
    refused(file(&[&pop(0, r#""return":3"#)]), Some(2), "without a `call`");
    refused(file(&[&pop(0, r#""call":4,"return":3"#)]), Some(2), "before its call");
    refused(
        file(&[&pop(0, r#""call":1,"return":5"#), &pop(0, r#""call":2,"return":6"#)]),
        Some(3),
        "previous operation",
    );
    refused(
        file(&[&pop(0, r#""call":1,"return":5"#), &pop(0, r#""after":[1]"#)]),
        Some(3),
        "lacks times",
    );
}

#[test]
fn a_broken_file_of_others_gets_its_line_and_cause() {
    refused(format!("{VIOLIN}[9] return\n"), Some(9), "a return without a call");
    refused(format!("{VIOLIN}[3] ret"), Some(9), "truncated");
    refused(format!("{VIOLIN}[3] call pop\n"), Some(9), "called again");
    refused(format!("{VIOLIN}[4] call peek\n"), Some(9), "unknown operation");
    refused(VIOLIN.split_once('\n').unwrap().1, None, "name the model");
    refused(
        format!("{LOG}INFO  jepsen.util - 7\t:ok\t:read\t3\n"),
        Some(8),
        "a return without a call",
    );
    for cut in ["INFO  jeps", "INFO  jepsen.util - 7", "INFO  jepsen.util - 7\t:invoke\t:cas\t[1"] {
        refused(format!("{LOG}{cut}"), Some(8), "truncated");
    }
    refused(&EDN[..EDN.len() - 2], Some(8), "truncated");
    refused(&EDN[..EDN.len() - 4], Some(8), "truncated");
    refused(EDN.replace(":f :read}", ":f :read]"), Some(7), "found `]`");
    refused(EDN.replace(":add", ":push"), Some(2), "name the model");
    refused(EDN.replace(":add", ":acquire"), None, "name the model");
    refused(&JSON[..JSON.len() - 9], Some(5), "truncated");
    refused(
        JSON.replace(r#""ok","f":"get""#, r#""ok","f":"put""#),
        Some(5),
        "but invoked \"get\" on line 4",
    );
    refused(JSON.replace("null", "nil"), Some(4), "expected ident");
    refused([0xFF, 0xFE, b'\n', 0, 0, 0xD8, b'x', 0], Some(2), "UTF-16");
}

#[test]
fn a_file_without_operations_is_never_a_pass() {
    let nemesis = "{:process :nemesis, :type :info, :f :start}";
    for file in [
        "",
        "\n\n",
        "[]",
        "INFO nothing here",
        "# @object atomic-queue\n",
        r#"{"ghostlin":1,"model":"set"}"#,
        nemesis,
    ] {
        refused(file, None, "no operation was recognised");
    }
    let error = Reader::new().format(Format::JepsenLog).read(VIOLIN.as_bytes()).unwrap_err();
    assert!(error.cause().contains("no operation was recognised"));
}

#[test]
fn an_external_operation_needs_no_stamp() {
    let file = r#"{"ghostlin":1,"model":"stack"}
        {"thread":0,"op":"pop","result":null,"call":0,"return":1,"external":true}"#;
    assert!(History::read(file.as_bytes()).unwrap().is_external(0));
}

#[test]
fn limits_are_refused_without_reading_on() {
    let endless = |start: &'static str, byte| {
        judge(Reader::new(), start.as_bytes().chain(io::repeat(byte))).unwrap_err().to_string()
    };
    assert_eq!(endless("", b'x'), "line 1: a line or entry is longer than 16 MiB");
    assert_eq!(
        endless("{\"ghostlin\":1,\"model\":\"set\"}\n", b' '),
        "line 2: a line or entry is longer than 16 MiB"
    );
    assert_eq!(endless("{:value \"", b'x'), "line 1: a line or entry is longer than 16 MiB");
    for start in ["{:value ", "{:other ", "{\"value\":"] {
        assert_eq!(endless(start, b'['), "line 1: lists and maps nest more than 64 deep");
    }
    refused(format!("{{:a {}", "#_ #tag ".repeat(10_000)), Some(1), "nest more than 64 deep");
    refused(VERSION_1.replace("\"thread\":2", "\"thread\":4000000000"), Some(6), "4000000000");
    let wide = format!(
        "{{\"ghostlin\":1,\"model\":\"set\"}}\n{{\"thread\":0,\"op\":\"len\",\"after\":{:?}}}",
        [0; 1025]
    );
    refused(wide, Some(2), "too many threads");
}
