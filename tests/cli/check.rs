//! `ghostlin check`.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::{Output, ghostlin_in};

const GOOD: &str = "# @object atomic-queue\n[1] call add(1)\n[1] return\n[2] call add(2)\n[2] return\n[3] call remove\n[3] return 1\n";
const READ_7: &str =
    "{:process 0, :type :invoke, :f :read}\n{:process 0, :type :ok, :f :read, :value 7}\n";

/// A fresh directory with a file for each verdict and one that is broken.
fn directory(test: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("check").join(test);
    let _ = fs::remove_dir_all(&directory);
    fs::create_dir_all(&directory).unwrap();
    let calls = (0..40).map(|id| format!("[{id}] call add({})\n", id / 2));
    let pushes: String = calls.chain((0..40).map(|id| format!("[{id}] return\n"))).collect();
    let files = [
        ("good", GOOD.to_owned()),
        ("bad", GOOD.replace("return 1", "return 2")),
        ("broken", GOOD.replace("[3] return", "[4] return")),
        ("hard", format!("# @object atomic-queue\n{pushes}[0] call remove\n[0] return empty\n")),
    ];
    files.iter().for_each(|(name, text)| fs::write(directory.join(name), text).unwrap());
    directory
}

fn check(directory: &Path, args: &str, input: &str) -> Output {
    let args: Vec<_> = ["check"].into_iter().chain(args.split_whitespace()).collect();
    ghostlin_in(directory, &args, input)
}

#[test]
fn the_worst_file_sets_the_exit_status() {
    let directory = directory("status");
    for (files, status) in [
        ("good", 0),
        ("hard good", 3),
        ("bad hard", 1),
        ("broken bad", 2),
        ("missing good", 2),
        (".", 2),
    ] {
        assert_eq!(check(&directory, &format!("--memory 1 {files}"), "").status, status, "{files}");
    }
    assert!(
        check(&directory, "--timeout 0.01 hard", "")
            .stdout
            .starts_with("hard: unknown: the search ran out of time")
    );
}

#[test]
fn a_broken_file_is_named_and_does_not_stop_the_others() {
    let outcome = check(&directory("json"), "--json broken ./good bad", "");
    assert_eq!(outcome.stderr, "error: broken: line 7: a return without a call: 4 is not open\n");
    let rows = outcome.json(2);
    assert_eq!((&rows[0]["line"], rows[0].get("verdict")), (&json!(7), None));
    assert_eq!((&rows[1]["file"], &rows[1]["verdict"]), (&json!("./good"), &json!("linearizable")));
    assert_eq!(rows[2]["fault"], json!({ "lines": [2, 4, 6], "culprit": 6, "valid_prefix": 2 }));
}

#[test]
fn a_violation_is_explained() {
    let expected = "\
bad: violation: remove returned 2 while 1, added before it, was still in the queue

  line   thread 0     time
     2   add 1        2..3
     4   add 2        4..5
>    6   remove → 2   6..7

";
    assert_eq!(check(&directory("text"), "bad", "").stdout, expected);
}

#[test]
fn options_override_what_is_detected() {
    let directory = directory("options");
    assert_eq!(check(&directory, "--model stack bad", "").status, 0);
    assert_eq!(check(&directory, "-", READ_7).status, 1);
    assert_eq!(check(&directory, "--initial 7 -", READ_7).status, 0);
    assert_eq!(check(&directory, "--format edn good", "").status, 2);
    assert!(
        check(&directory, "--generations good", "")
            .stdout
            .contains("generation 3    thread 0: remove → 1")
    );
}

#[test]
fn a_bad_option_is_named() {
    let directory = directory("usage");
    for option in [
        "--model heap",
        "--format xml",
        "--timeout -1",
        "--timeout nan",
        "--memory 0",
        "--initial [1",
    ] {
        let outcome = check(&directory, &format!("{option} good"), "");
        assert_eq!((outcome.status, &*outcome.stdout), (2, ""), "{option}");
        assert!(outcome.stderr.contains(option.split(' ').next().unwrap()), "{}", outcome.stderr);
    }
}

#[test]
fn the_page_shows_the_worst_file_and_overwrites_no_history() {
    let directory = directory("html");
    assert_eq!(check(&directory, "good bad good --html page.html", "").status, 1);
    assert!(fs::read_to_string(directory.join("page.html")).unwrap().contains("remove returned 2"));
    assert_eq!(check(&directory, "good --html ./good", "").status, 2);
    assert_eq!(fs::read_to_string(directory.join("good")).unwrap(), GOOD);
    assert!(
        check(&directory, "good --html no/such/page.html", "").stderr.contains("no/such/page.html")
    );
}

#[test]
fn a_folder_is_read_by_its_best_file() {
    let directory = directory("folder");
    let run = directory.join("run");
    fs::create_dir(&run).unwrap();
    assert!(check(&directory, "run", "").stderr.contains("none of history.edn"));

    fs::write(run.join("test.jepsen"), "JEPSEN").unwrap();
    assert!(check(&directory, "run", "").stderr.contains("binary test.jepsen"));
    fs::write(run.join("history.edn"), "").unwrap();
    assert!(check(&directory, "run", "").stderr.contains("its history files are empty"));

    fs::write(run.join("jepsen.log"), "INFO  jepsen.util - 0 :invoke :read nil\n").unwrap();
    let outcome = check(&directory, "run", "");
    let expected = "run/jepsen.log: unknown: no operation completed, so nothing was checked\n";
    assert_eq!((outcome.status, &*outcome.stdout), (3, expected));

    fs::write(run.join("history.edn"), READ_7).unwrap();
    let row = &check(&directory, "--json run", "").json(1)[0];
    assert_eq!((&row["file"], &row["history"]), (&json!("run"), &json!("run/history.edn")));
    assert_eq!(check(&directory, "run --html run/history.edn", "").status, 2);
    assert_eq!(fs::read_to_string(run.join("history.edn")).unwrap(), READ_7);
}

#[test]
fn keys_warnings_and_nil() {
    let directory = directory("jepsen");
    let lost = "0 :invoke :write [4 1]\n0 :ok :write [4 1]\n0 :invoke :read [4 nil]\n0 :ok :read [4 nil]\n";
    let row = &check(&directory, "--json -", lost).json(1)[0];
    assert_eq!((&row["keys"], &row["failing_keys"]), (&json!(1), &json!([4])));
    assert_eq!(row["fault"]["lines"], json!([1, 3]));
    assert_eq!(
        check(&directory, "--nil-matches-anything -", lost).stdout,
        "-: linearizable (cas-register, 2 operations on 1 key)\n"
    );

    let outcome = check(&directory, "--json -", &lost.replace(":ok", ":fail"));
    assert!(outcome.stderr.starts_with("warning: -: every operation failed"));
    assert!(outcome.json(0)[0]["warning"].is_string());
}

#[test]
fn no_control_character_of_a_name_or_a_key_is_printed() {
    let (directory, name) = (directory("controls"), "a\u{1b}[2J");
    let history = "0 :invoke :read [\"\u{9b}2J\" nil]\n0 :ok :read [\"\u{9b}2J\" 1]\n";
    fs::write(directory.join(name), history).unwrap();
    for option in ["", "--json"] {
        let outcome = check(&directory, &format!("{option} {name} missing{name}"), "");
        let printed = outcome.stdout + &outcome.stderr;
        assert!(
            printed.contains("violation") && !printed.contains(['\u{1b}', '\u{9b}']),
            "{printed:?}"
        );
    }
}

#[test]
fn a_history_past_the_budget_is_refused() {
    let directory = directory("memory");
    fs::write(directory.join("long"), READ_7.repeat(10_000)).unwrap();
    let outcome = check(&directory, "--memory 1 --initial 7 long", "");
    assert!(
        outcome.status == 2 && outcome.stderr.contains("budget of 1 MiB"),
        "{}",
        outcome.stderr
    );
    assert_eq!(check(&directory, "--memory 16 --initial 7 long", "").status, 0);
}
