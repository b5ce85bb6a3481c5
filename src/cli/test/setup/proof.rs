//! Proves a new build on programs whose verdicts are known.

use std::collections::BTreeMap;

use ghostlin_hooks::protocol::Request;

use super::Setup;
use super::cache::{Entry, write};
use crate::cli::test::{Fallible, cargo, process};

/// A test in a module named after a kind of fault must have that fault. The rest must pass.
pub const TESTS: &str = include_str!("litmus.rs");

pub fn run(setup: &Setup, entry: &Entry) -> Fallible<()> {
    eprintln!("Checking the build on litmus programs");
    let source = entry.scratch.join("litmus.rs");
    write(&source, TESTS)?;
    let binary = cargo::build_alone(setup, &source)?;
    let request = Request { budget: 1.0, ..Request::default() };
    let mut wrong = BTreeMap::new();
    let tests = process::list(&binary, &[])?;
    for test in &tests {
        let outcome = process::explore(&binary, test, &request, None);
        let found = match &outcome.violation {
            Some(violation) => violation.kind.clone(),
            None if !outcome.unknown.is_empty() => outcome.unknown.join("; "),
            None if outcome.is_sampled || !outcome.bounds.is_empty() => "incomplete".to_owned(),
            None => "passes".to_owned(),
        };
        if !test.starts_with(&format!("{}::", found.replace(' ', "_"))) {
            wrong.insert(test, found);
        }
    }
    if wrong.is_empty() && tests.len() == TESTS.matches("#[test]").count() {
        return Ok(());
    }
    Err(format!(
        "the build for Rust {} gives wrong verdicts on its own litmus programs, so it is not used: \
         {wrong:#?}\nUpdate Ghostlin, or run `cargo +{} ghostlin test`",
        setup.toolchain.release,
        super::RUST_VERSIONS[1],
    )
    .into())
}
