//! Logs with all that surrounds their events, damaged lines, and gzip.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use ghostlin_checker::Verdict::{Linearizable, Violation};
use ghostlin_checker::{History, Reader};

use super::{judge, refused, spellings, verdict};
use crate::report;

const LOG: &str = "\
2025-01-02 03:04:05,001{GMT}\tINFO\t[jepsen test runner] jepsen.core: Running test:
{:concurrency 2
 :generator
 ({:type :info, :f :start}
  {:type :invoke, :f :read})
 :faults [:kill :pause :clock]
 :grudge
 {\"n1\" [\"n2\"]}}

2025-01-02 03:04:05,002{GMT}\tINFO\t[jepsen worker 0] jepsen.print: 0\t:invoke\t:write\t1
2025-01-02 03:04:05,003{GMT}\tWARN\t[jepsen worker 0] jepsen.generator.interpreter: Process 0 crashed
clojure.lang.ExceptionInfo: throw+: {:type :timeout, :process 0}
\tat jepsen.util$await_fn.invoke(util.clj:1)
\t... 3 common frames omitted
2025-01-02 03:04:05,004{GMT}\tINFO\t[jepsen node n1] jepsen.util: 3 retries left
2025-01-02 03:04:05,005{GMT}\tINFO\t[jepsen worker nemesis] jepsen.print: :nemesis\t:info\t:kill\t#object[Foo 0x1f {
2025-01-02 03:04:05,006{GMT}\tINFO\t[jepsen worker 0] jepsen.print: 0\t:invoke\t:read\tnil
2025-01-02 03:04:05,007{GMT}\tINFO\t[jepsen worker 0] jepsen.print: 0\t:ok\t:read\t1
2025-01-02 03:04:05,008{GMT}\tINFO\t[jepsen test runner] jepsen.core: Run complete, writing
2025-01-02 03:04:05,009{GMT}\tINFO\t[jepsen test runner] jepsen.core: The linearizable prefix was:
0\t:ok\t:read\t1
 {:process 0,
  :type :ok,
";

fn gzip(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// A write of 1 and of 2 by process 0, and then a read of 1 by `reader`.
fn stale_read(reader: &str) -> [String; 4] {
    let call = |process: &str, f, invoked: &str, completed: &str| {
        [("invoke", invoked), ("ok", completed)]
            .map(|(kind, value)| (process.to_owned(), kind, f, value.to_owned()))
    };
    spellings(
        &[
            call("0", "write", "1", "1"),
            call("0", "write", "2", "2"),
            call(reader, "read", "nil", "1"),
        ]
        .concat(),
    )
}

#[test]
fn a_log_has_options_crashes_and_an_analysis_around_its_events() {
    let history = History::read(LOG.as_bytes()).unwrap();
    assert_eq!([0, 1].map(|op| history.describe(op)), ["write 1 → ?", "read → 1"]);
    assert_eq!((history.len(), report(&history).verdict()), (2, Linearizable));
    assert_eq!(verdict(LOG.replace(":read\t1", ":read\t2")), Violation);
    refused(LOG.repeat(2), 33, "an event after the run ended on line 19");
    refused(LOG.replace("0 crashed", "7 crashed"), 17, "invokes again");
}

#[test]
fn a_process_may_be_any_value() {
    for (process, shown) in [
        (":reader", "\"reader\""),
        ("\"c1\"", "\"c1\""),
        ("-1", "-1"),
        ("4000000000", "4000000000"),
        ("[:n1 2]", "[\"n1\", 2]"),
        ("nil", "null"),
    ] {
        for file in stale_read(process) {
            let history = History::read(file.as_bytes()).unwrap();
            let text = report(&history).display(&history).to_string();
            assert!(
                text.starts_with("violation") && text.contains(&format!("thread {shown}")),
                "{text}"
            );
        }
    }
    assert_eq!(verdict(&stale_read("client one")[1]), Violation);
}

#[test]
fn the_nemesis_may_print_what_is_not_edn() {
    let nemesis = "{:type :info, :value #object[Foo 0x1f \"foo\"], :f :kill, :process :nemesis}\n";
    assert_eq!(verdict(format!("{nemesis}{}", stale_read("1")[0])), Violation);
    let nemesis = nemesis.replace("0x1f", "1f");
    assert_eq!(verdict(format!("{nemesis}{}", stale_read("1")[0])), Violation);
    refused(nemesis.replace(":nemesis", "1").replace(":info", ":invoke"), 1, "not a number");
}

/// Without its last line the read is pending, and the history would pass.
#[test]
fn a_damaged_event_is_never_noise() {
    let [edn, text, log, _] = stale_read("1");
    for file in [text.clone(), text.replace('\t', " "), log.clone(), log.replace('\t', " ")] {
        let gap = if file.contains('\t') { "\t" } else { " " };
        let last = ["1", ":ok", ":read", "1"].join(gap);
        for damaged in [
            "1 :0k :read 1",
            "1 :read 1",
            "1",
            "1 okay :read 1",
            "1 ok read",
            "1,:ok,:read,1",
            "1 :ok 1",
            "1 :ok :read",
            ":ok :read 1",
            "1:ok :read 1",
            "1 :ok :read 1x",
            "1 :ok :read [1",
            "l :ok :read 1",
        ] {
            let error = judge(Reader::new(), file.replace(&last, &damaged.replace(' ', gap)))
                .map(|report| report.verdict());
            assert_eq!(error.map_err(|error| error.line()), Err(Some(6)), "{damaged:?} in\n{file}");
        }
    }
    assert_eq!(verdict(log.replace("print: 1\t:ok", "pr1nt: 1\t:ok")), Violation);
    refused(text.replace("nil\n", "nil\t"), 5, "two events");
    refused(text.replace(":read\t1", ":read\t1 2"), 6, "follows the value");
    refused(format!("{text}{edn}"), 7, "mixes EDN maps with plain log lines");
    refused(format!("{edn}{log}"), 7, "looks like an entry");
    refused(edn.replace("nil}\n{", "nil "), 5, "has \"type\" twice");
}

#[test]
fn no_control_character_of_a_file_reaches_a_message() {
    let header = "{\"ghostlin\":1,\"model\":\"stack\"}\n";
    let link = r#"{"thread":0,"op":"pop","call":0,"links":[["\u001b[2J\u009b",1,1]]}"#;
    let error = judge(Reader::new(), format!("{header}{link}")).unwrap_err().to_string();
    assert!(error.contains(r"\u{1b}[2J") && !error.contains(char::is_control), "{error:?}");

    let history = History::read(stale_read(r#""\u001b[2J""#)[0].as_bytes()).unwrap();
    assert!(!report(&history).display(&history).to_string().contains('\u{1b}'));
}

#[test]
fn gzip_is_read_through() {
    for file in stale_read("1") {
        let (start, end) = file.split_at(file.len() / 2);
        let utf16: Vec<u8> = file.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for zipped in [gzip(&file), [gzip(start), gzip(end)].concat(), gzip(utf16)] {
            assert_eq!(verdict(&zipped), Violation);
            for cut in [3, 12, zipped.len() - 1] {
                let error = judge(Reader::new(), &zipped[..cut]).unwrap_err();
                assert!(error.cause().contains("gzip data is truncated"), "{error}");
            }
        }
    }
}

#[test]
fn the_limits_hold_with_and_without_compression() {
    refused(gzip("x".repeat(1 << 20)).repeat(17), 1, "longer than 16 MiB");
    for (start, operation) in [
        ("", "0\t:invoke\t:read\tnil\n0\t:ok\t:read\tnil\n"),
        ("# @object atomic-queue\n", "[1] call remove\n[1] return empty\n"),
        (
            "{\"ghostlin\":1,\"model\":\"queue\"}\n",
            "{\"thread\":0,\"op\":\"pop\",\"result\":null,\"after\":[0]}\n",
        ),
    ] {
        let (file, reader) =
            (start.to_owned() + &operation.repeat(10_000), Reader::new().memory(1 << 20));
        for file in [gzip(&file), file.into_bytes()] {
            let error = reader.read(&file[..]).unwrap_err();
            assert!(error.cause().contains("more than the memory budget of 1 MiB"), "{error}");
            assert_eq!(History::read(&file[..]).unwrap().len(), 10_000);
        }
    }
}

#[test]
fn a_set_that_is_read_often_fits_in_twice_the_size_of_its_file() {
    for element in [|n| format!("{n}"), |n| format!("[:e {n}]")] as [fn(u32) -> String; 2] {
        let (mut file, mut seen) = (String::new(), String::new());
        for element in (0..700).map(element) {
            seen += &format!(" {element}");
            file += &format!("0 :invoke :add {element}\n0 :ok :add {element}\n");
            file += &format!("1 :invoke :read nil\n1 :ok :read #{{{seen}}}\n");
        }
        let reader = Reader::new().memory(2 * file.len());
        let history = reader.read(file.as_bytes()).unwrap();
        assert_eq!(report(&history).verdict(), Linearizable);
        assert_eq!(history.result_of(1_399).unwrap().as_list().unwrap().len(), 700);

        let last = element(699);
        let lost = file.replace(&format!(" {last}}}"), "}");
        let report = judge(reader, lost).unwrap();
        assert!(report.reason().unwrap().contains("699 elements, without"), "{report}");
    }
}
