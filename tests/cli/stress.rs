//! `ghostlin stress`.

use crate::{ghostlin, scratch};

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
    use serde_json::json;
    use std::process::{Command, Stdio};
    let mut command = Command::new(env!("CARGO_BIN_EXE_ghostlin"));
    command.args(["stress", "skiplist", "--duration", "120", "--json"]).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let start = std::time::Instant::now();
    // Its main thread, the handler's, the conductor and the workers.
    while std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count() < 7 {
        if child.try_wait().unwrap().is_some() || start.elapsed().as_secs() > 100 {
            _ = child.kill();
            panic!("the run did not start its threads: {:?}", child.wait());
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    let run: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &run["interrupted"]), (Some(0), &json!(true)), "{run}");
    assert!(run["verdict"] == "linearizable" && run["seconds"].as_f64().unwrap() < 120.0, "{run}");
}
