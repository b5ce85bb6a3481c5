//! Bad options, and the completions of good ones.

use crate::{assert_refused, ghostlin, scratch};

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
fn completions_know_the_options_and_the_structures() {
    for shell in ["bash", "zsh"] {
        let script = ghostlin(&["completions", shell]).stdout;
        for word in ["verify", "--verbose", "treiber-stack"] {
            assert!(script.contains(word), "the script for {shell} lacks `{word}`");
        }
    }
    assert_refused(&ghostlin(&["completions", "dos"]), "possible values: bash");
}

#[test]
#[cfg(target_os = "linux")]
fn results_that_cannot_be_written_are_an_error() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_ghostlin"))
        .args(["explore", "spinlock", "lock; unlock"])
        .stdout(std::fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write the results"));
}
