//! `ghostlin test`, as a user runs it, on the crates in `fixture` and `harnesses`.
//!
//! These need the standard library's source, so `cargo test` leaves them out. The `unmodified`
//! stage of `.ci/run` installs that, and runs them.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

struct Output {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Output {
    /// By test.
    #[track_caller]
    fn json(&self, status: i32) -> BTreeMap<String, Value> {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        let results = self.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        results.map(|result| (result["test"].as_str().unwrap().to_owned(), result)).collect()
    }
}

/// Runs `cargo ghostlin test` with these words.
fn run(arguments: &str) -> Output {
    run_in("fixture", arguments)
}

fn run_in(package: &str, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cargo-ghostlin"));
    command.args(["ghostlin", "test"]).args(arguments.split_whitespace());
    command
        .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/unmodified").join(package));
    let output = command.env("CARGO_TARGET_DIR", env!("CARGO_TARGET_TMPDIR")).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    Output { status: output.status.code().unwrap(), stdout, stderr }
}

fn names(arguments: &str, status: i32) -> Vec<String> {
    run(&format!("--json --lib {arguments}")).json(status).into_keys().collect()
}

fn check_verdicts(profile: &str) {
    let results = run(&format!("--json --test verdicts --budget 1 {profile}")).json(1);
    assert!(results.len() > 50);
    let is_wrong = |(name, result): &(&String, &Value)| {
        let expected = match result["verdict"].as_str().unwrap() {
            "passed" => format!("passes::{}::", result["coverage"].as_str().unwrap()),
            "violation" => {
                format!("faults::{}::", result["kind"].as_str().unwrap().replace(' ', "_"))
            }
            other => format!("{other}::"),
        };
        let is_doubted =
            name.starts_with("faults::") && result["unknown"] != Value::Array(Vec::new());
        is_doubted
            || !name.starts_with(&expected)
            || result["complete"] != name.contains("::complete::")
    };
    let wrong: Vec<_> = results.iter().filter(is_wrong).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");

    // Three threads take a lock in one of six orders, and std's own steps add none.
    assert_eq!(results["passes::complete::mutex"]["executions"], 6);
    for (test, cause) in [
        ("inline_assembly", "inline assembly at tests/verdicts/unknown.rs"),
        ("c_code", "C code"),
        ("blocking_read", "`read` at tests/verdicts/unknown.rs"),
        ("exit", "`exit`"),
        ("endless_count", "no execution ended within the budget"),
        ("endless_loop_in_registers", "without touching shared memory"),
    ] {
        let reasons = results[&format!("unknown::{test}")]["unknown"].to_string();
        assert!(reasons.contains(cause), "{test}: {reasons}");
    }
}

#[test]
fn each_test_gets_its_verdict() {
    check_verdicts("");
}

#[test]
fn optimised_code_gets_the_same_verdicts() {
    check_verdicts("--release");
}

#[test]
fn a_result_repeats() {
    let results = || run("--json --test verdicts --budget 0.3 sampled::large faults::").json(1);
    assert_eq!(results(), results());
}

#[test]
fn the_printed_command_makes_the_same_report() {
    let tests = "data_race::large data_race::copy lost_wake_up lost_update overwritten panic::load_buffering";
    let results = run(&format!("--json --test verdicts {tests}")).json(1);
    assert_eq!(results.len(), 6);
    let report = results["faults::panic::load_buffering"]["report"].as_str().unwrap();
    assert!(report.contains("= 1 (early") && !report.contains("HOOK"), "{report}");
    for (name, found) in results {
        let command = found["replay_command"].as_str().unwrap();
        let arguments = command.strip_prefix("cargo ghostlin test").unwrap();
        let again = &run(&format!("--json {arguments}")).json(1)[&name];
        assert_eq!((&again["report"], &again["runs"]), (&found["report"], &1.into()));
    }
}

#[test]
fn a_token_that_does_not_fit_is_no_pass() {
    for token in ["r1-v2-900.3", "nonsense"] {
        let results = run(&format!("--json --lib --exact plain --replay {token}")).json(3);
        assert!(results["plain"]["unknown"].to_string().contains("token"));
    }
    assert_eq!(run("--lib --replay r1-v2").status, 2);
}

#[test]
fn reports_read_as_recorded() {
    let output = run("--test reports --test-threads 1");
    assert_eq!(output.status, 1, "{}", output.stderr);
    // Tokens change with the engine's search.
    let lines = output.stdout.lines().map(|line| line.split(" --replay").next().unwrap());
    assert_eq!(lines.collect::<Vec<_>>().join("\n"), include_str!("reports.txt").trim_end());
}

#[test]
fn tests_are_selected_as_by_cargo() {
    assert_eq!(names("", 0), ["plain", "plain_too"]);
    assert_eq!(names("plain -- --exact", 0), ["plain"]);
    assert_eq!(names("-- --skip too", 0), ["plain"]);
    assert_eq!(names("-- --ignored", 1), ["ignored"]);
    assert_eq!(names("--include-ignored", 1), ["ignored", "plain", "plain_too"]);
    assert_eq!(
        [names("plain --shard 1/2", 0), names("plain --shard 2/2", 0)],
        [["plain"], ["plain_too"]]
    );
    assert_eq!(names("nothing_has_this_name", 3), [""; 0]);
    assert!(run("--lib plain --shard 3/3").stdout.contains("test result: nothing was checked."));
    assert_eq!(names("--features extra extra", 0), ["extra"]);
}

#[test]
fn output_is_captured() {
    assert!(!run("--lib").stdout.contains("hello"));
    assert!(run("--lib -- --nocapture").stdout.contains("hello from plain"));
}

#[test]
fn options_change_what_is_a_fault() {
    run("--json --test verdicts overwritten --ignore-leaks").json(0);
    run("--json --test verdicts spurious_failure --no-spurious-failures").json(0);
    let results = run("--json --test verdicts timeout_is_not_early --early-timeouts").json(1);
    assert_eq!(results["passes::bounded::timeout_is_not_early"]["kind"], "panic");
}

#[test]
fn a_global_allocator_is_the_tests_own() {
    assert_eq!(run("--json --test allocator").json(0)["counts"]["complete"], true);
}

#[test]
fn another_harness_is_named_and_not_run() {
    let results = run("--json --test own_harness").json(3);
    assert!(results["own_harness"]["unknown"].to_string().contains("harness of its own"));
}

#[test]
fn a_build_that_fails_is_bad_input() {
    let output = run("--json --test missing");
    assert_eq!((output.status, &*output.stdout), (2, ""));
}

#[test]
fn a_harness_explores_code_that_is_not_ported() {
    let results = run_in("harnesses", "--json").json(1);
    assert!(results.len() > 15);
    for (name, result) in &results {
        let expected = match result["verdict"].as_str().unwrap() {
            "passed" => "passes::".to_owned(),
            "violation" => format!("fails::{}", result["kind"].as_str().unwrap().replace(' ', "_")),
            other => format!("fails::{other}"),
        };
        assert!(name.starts_with(&expected) && result["complete"] == false, "{result:#}");
    }
    let race = &results["fails::data_race"];
    assert!(race["report"].as_str().unwrap().contains("passes with Release in place of Relaxed"));
    assert!(race["replay"].as_str().unwrap().starts_with("harness.replay("), "{race:#}");
}
