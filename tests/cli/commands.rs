//! The commands other than `check`.

use std::path::Path;

use serde_json::json;

use crate::{Output, ghostlin_in};

fn ghostlin_with(args: &[&str], input: &str) -> Output {
    ghostlin_in(".".as_ref(), args, input)
}

fn ghostlin(args: &[&str]) -> Output {
    ghostlin_with(args, "")
}

fn scratch(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"))
}

#[test]
fn explore_lists_outcomes_on_both_engines() {
    for engine in ["views", "loom"] {
        let run = &ghostlin(&[
            "explore",
            "treiber-stack",
            "pop; pop | push 1; push 2",
            "--json",
            "--engine",
            engine,
        ])
        .json(0)[0];
        assert_eq!((&run["verdict"], &run["complete"]), (&json!("linearizable"), &json!(true)));
        assert_eq!(run["outcomes"].as_array().unwrap().len(), 6);
    }
}

#[test]
fn bounds_are_not_complete_and_budgets_are_unknown() {
    let explore = |options: &[&str], status| {
        let args =
            [&["explore", "ms-queue", "push 1; pop | push 2; pop", "--json"], options].concat();
        assert_eq!(ghostlin(&args).json(status)[0]["complete"], false);
    };
    explore(&["--preemptions", "1"], 0);
    explore(&["--random", "20", "--seed", "3"], 0);
    explore(&["--max-executions", "2"], 3);
    explore(&["--timeout", "0", "--engine", "loom"], 3);
}

#[test]
fn a_report_ends_with_a_command_that_replays_it() {
    let scenario = "lock; unlock | lock; unlock";
    let found = ghostlin(&["explore", "spinlock", scenario, "--progress"]);
    let (_, token) = found
        .stdout
        .split_once(&format!("replay: ghostlin explore spinlock '{scenario}' --replay "))
        .unwrap();
    let replayed = ghostlin(&["explore", "spinlock", scenario, "--replay", token.trim()]);
    assert_eq!((found.status, replayed.status, &found.stdout), (1, 1, &replayed.stdout));
}

#[test]
fn what_stress_writes_check_reads() {
    for subject in ghostlin::subjects::all() {
        let file = scratch(&format!("{}.jsonl", subject.name));
        let run = &ghostlin(&[
            "stress",
            subject.name,
            "--ops",
            "2000",
            "--threads",
            "3",
            "--out",
            &file,
            "--json",
        ])
        .json(0)[0];
        assert!((2_000..2_020).contains(&run["events"].as_u64().unwrap()), "{run}");
        assert_eq!(run["placements"]["searches"], 0, "{run}");
        assert_eq!(ghostlin(&["check", &file, "--json"]).json(0)[0]["verdict"], "linearizable");
    }
}

#[test]
fn stress_runs_for_a_duration_and_reports_the_overlap() {
    let file = scratch("no-window.jsonl");
    std::fs::write(&file, "older").unwrap();
    let output = ghostlin(&[
        "stress",
        "ms-queue",
        "--duration",
        "0.2",
        "--delays",
        "--out",
        &file,
        "--json",
    ]);
    let run = &output.json(0)[0];
    assert!(run["seconds"].as_f64() >= Some(0.2) && run["interrupted"] == false, "{run}");
    assert!(run["overlapped"].as_u64().unwrap() <= run["events"].as_u64().unwrap(), "{run}");
    assert!(output.stderr.contains("was not written"), "{}", output.stderr);
    assert_eq!(std::fs::read_to_string(file).unwrap(), "older");
}

/// Linux shows when the run has started.
#[cfg(target_os = "linux")]
#[test]
fn an_interrupted_stress_run_reports_what_it_has_checked() {
    use std::process::{Command, Stdio};
    let mut command = Command::new(env!("CARGO_BIN_EXE_ghostlin"));
    command.args(["stress", "skiplist", "--duration", "120", "--json"]).stdout(Stdio::piped());
    let child = command.spawn().unwrap();
    // Its main thread, the handler's, the conductor and the workers.
    while std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count() < 7 {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    let run: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &run["interrupted"]), (Some(0), &json!(true)), "{run}");
    assert!(run["verdict"] == "linearizable" && run["seconds"].as_f64() < Some(120.0), "{run}");
}

#[test]
fn explore_and_stress_write_pages() {
    for args in
        [&["explore", "ms-queue", "push 1 | pop"][..], &["stress", "ms-queue", "--ops", "50"]]
    {
        let page = scratch(&format!("{}.html", args[0]));
        assert_eq!(ghostlin(&[args, &["--html", &page]].concat()).status, 0);
        assert!(std::fs::read_to_string(page).unwrap().contains("<title>linearizable: queue"));
    }
}

#[test]
fn shards_of_verify_add_up_to_the_whole() {
    let scenarios = |shard| -> u64 {
        let rows = ghostlin(&["verify", "spinlock", "--json", "--shard", shard]).json(0);
        assert_eq!(
            (&rows[0]["structure"], &rows[0]["verdict"]),
            (&json!("spinlock"), &json!("linearizable"))
        );
        rows[0]["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| run["scenarios"].as_u64().unwrap())
            .sum()
    };
    assert_eq!(scenarios("1/2") + scenarios("2/2"), scenarios("1/1"));
}

#[test]
fn both_of_the_locks_orderings_are_needed() {
    let rows = ghostlin(&["audit", "spinlock", "--json"]).json(0);
    let summary: Vec<_> = rows
        .iter()
        .map(|row| json!([row["ordering"], row["weakened_to"], row["needed"]]))
        .collect();
    assert_eq!(summary, [json!(["Release", "Relaxed", true]), json!(["Acquire", "Relaxed", true])]);
    assert!(rows[0]["site"].as_str().unwrap().contains("spin_lock.rs:"));
}

#[test]
fn the_page_of_orderings_names_sites_by_function_where_it_has_the_source() {
    const FILE: &str = "structures/src/spin_lock.rs";
    let page =
        |directory: &Path| ghostlin_in(directory, &["audit", "spinlock", "--markdown"], "").stdout;
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR"));
    let rows = page(checkout)
        .lines()
        .filter(|row| row.starts_with("| `"))
        .map(String::from)
        .collect::<Vec<_>>();
    let committed = std::fs::read_to_string(checkout.join("docs/orderings.md")).unwrap();
    assert!(rows.len() == 2 && rows.iter().all(|row| committed.contains(row)), "{rows:?}");

    let elsewhere = Path::new(env!("CARGO_TARGET_TMPDIR")).join("orderings");
    let _ = std::fs::remove_dir_all(&elsewhere);
    std::fs::create_dir_all(elsewhere.join(FILE).parent().unwrap()).unwrap();
    assert_eq!(page(&elsewhere).matches("\n| line ").count(), 2);

    // A second call of the same name gives the first a number.
    let source = std::fs::read_to_string(checkout.join(FILE)).unwrap();
    let twice =
        source.replace("false, Release);", "false, Release); self.locked.store(false, Relaxed);");
    std::fs::write(elsewhere.join(FILE), twice).unwrap();
    assert!(
        page(&elsewhere).contains("`locked.store` 1 | store | Release"),
        "{}",
        page(&elsewhere)
    );
}

#[test]
fn litmus_lists_outcomes() {
    let program = r#"{"threads":[[["store","x",7,"rlx"],["fence","rel"],["add","y",1,"rlx"]],[["cas","y",1,5,"acq"],["load","x","rlx"]]]}"#;
    for engine in ["views", "loom"] {
        let rows = ghostlin_with(
            &["litmus", "-", "--json", "--engine", engine],
            &format!("\u{feff}{program}\r\n\r\n"),
        )
        .json(0);
        assert_eq!(rows[0]["outcomes"], json!([[0, 0, 0, 7, 1], [0, 0, 7, 7, 1], [0, 1, 7, 7, 5]]));
    }
}

#[track_caller]
fn assert_refused(output: &Output, message: &str) {
    assert_eq!((output.status, output.stdout.as_str()), (2, ""), "{}", output.stderr);
    assert!(output.stderr.contains(message), "`{message}` is not in: {}", output.stderr);
}

#[test]
fn bad_scenarios_name_the_place_and_the_cause() {
    let sixteen = ["pop"; 16].join("|");
    for (scenario, message) in [
        ("", "thread 0 has no operations"),
        ("pop | | pop", "thread 1 has no operations"),
        ("pop;; pop", "thread 0, call 2: there is nothing before the `;`"),
        ("pop | pop; push x", "thread 1, call 2: `x` is not a 64-bit integer"),
        ("push", "thread 0, call 1: `push` takes 1 argument, not 0"),
        ("{ pop } peek", "the final part, call 1: unknown operation `peek`"),
        ("push 1 { pop", "never closed"),
        ("pop } pop", "`}` is out of place"),
        ("wait 1; signal 2 | wait 2; signal 1", "thread 0, call 1: no `signal 1` can come before"),
        (&sixteen, "at most 15 threads"),
    ] {
        assert_refused(&ghostlin(&["explore", "treiber-stack", scenario]), message);
    }
}

#[test]
fn bad_options_are_refused() {
    for (args, message) in [
        (&["verify", "heap"][..], "unknown structure `heap`"),
        (&["verify", "spinlock:fair"], "unknown variant `fair`"),
        (&["verify", "--shard", "3/2"], "I from 1 to N"),
        (&["stress", "ms-queue", "--threads", "0"], "--threads"),
        (&["stress", "ms-queue", "--out", &scratch("no/such/folder")], "cannot write"),
        (&["explore", "ms-queue", "pop", "--timeout=-1"], "number of seconds"),
        (&["explore", "ms-queue", "pop", "--replay", "r1-x"], "`x` does not belong"),
        (
            &["explore", "ms-queue", "pop", "--engine", "loom", "--random", "5"],
            "need --engine views",
        ),
        (&["explore", "ms-queue", "pop|pop|pop|pop|pop", "--engine", "loom"], "at most 4 threads"),
        (&["litmus", &scratch("missing.jsonl")], "cannot read"),
    ] {
        assert_refused(&ghostlin(args), message);
    }
}

#[test]
fn bad_litmus_programs_are_refused() {
    for (text, message) in [
        ("\n", "no program"),
        ("\n{\"threads\":[[", "line 2"),
        (r#"{"threads":[]}"#, "1 to 15 threads"),
        (r#"{"threads":[[["load","z","rlx"]]]}"#, "thread 0, instruction 1: the location \"z\""),
        (
            r#"{"threads":[[],[["load","x","rel"]]]}"#,
            "thread 1, instruction 1: this instruction cannot have",
        ),
        (r#"{"threads":[[["store","x"]]]}"#, "with the right operands"),
    ] {
        assert_refused(&ghostlin_with(&["litmus", "-"], text), message);
    }
}
