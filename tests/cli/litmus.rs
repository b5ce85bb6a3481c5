//! `ghostlin litmus`.

use serde_json::json;

use crate::{assert_refused, ghostlin_with};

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
