//! `ghostlin litmus`.

use std::process::Command;

use serde_json::json;

use crate::{assert_refused, ghostlin_with, scratch};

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

#[test]
fn load_buffering_takes_a_flag_or_a_variable() {
    let file = scratch("load-buffering.jsonl");
    let program = r#"{"threads":[[["load","x","rlx"],["store","y",1,"rlx"]],[["load","y","rlx"],["store","x",1,"rlx"]]]}"#;
    std::fs::write(&file, program).unwrap();
    let run = |variable, flags: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ghostlin"));
        command.args(["litmus", &file, "--json"]).args(flags);
        let output = command.env("GHOSTLIN_LOAD_BUFFERING", variable).output().unwrap();
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    for (variable, flags, status, part) in [
        ("0", &[][..], 0, "[1,0,1,1]]"),
        ("1", &[], 0, "[1,1,1,1]]"),
        ("", &["--load-buffering"], 0, "[1,1,1,1]]"),
        ("yes", &[], 2, "`GHOSTLIN_LOAD_BUFFERING`: \"yes\" is neither 0 nor 1"),
        ("", &["--load-buffering", "--engine", "loom"], 2, "needs --engine views"),
    ] {
        let (code, text) = run(variable, flags);
        assert!(code == Some(status) && text.contains(part), "{variable} {flags:?}: {text}");
    }
}
