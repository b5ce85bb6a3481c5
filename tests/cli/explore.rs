//! `ghostlin explore`.

use serde_json::json;

use crate::{assert_refused, ghostlin, scratch};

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
