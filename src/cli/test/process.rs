//! Running a test binary: to list its tests, or to explore one.

use std::process::{self, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{fs, io};

use ghostlin_hooks::protocol::{Outcome, REQUEST_VARIABLE, Request};

use super::Fallible;
use super::cargo::TestBinary;

/// Names the test to the patched test runner.
const NAME_VARIABLE: &str = "GHOSTLIN_TEST_NAME";

/// Whether the binary was built on the patched test runner. Any other would run its tests
/// unexplored when asked to list them.
pub fn has_runner(binary: &TestBinary) -> io::Result<bool> {
    let name = NAME_VARIABLE.as_bytes();
    Ok(fs::read(&binary.path)?.windows(name.len()).any(|bytes| bytes == name))
}

/// The tests that the test runner's own arguments select.
pub fn list(binary: &TestBinary, arguments: &[String]) -> Fallible<Vec<String>> {
    let mut command = Command::new(&binary.path);
    command.args(["--list", "--format=terse"]).args(arguments).env_remove(NAME_VARIABLE);
    let output = command.current_dir(&binary.package.folder).output()?;
    if !output.status.success() {
        let (path, errors) = (binary.path.display(), String::from_utf8_lossy(&output.stderr));
        return Err(format!("{path} did not list its tests ({}): {errors}", output.status).into());
    }
    let listing = String::from_utf8_lossy(&output.stdout);
    Ok(listing.lines().filter_map(|line| line.strip_suffix(": test")).map(Into::into).collect())
}

/// Explores one test in a process of its own, which `debugger` starts if there is one.
pub fn explore(
    binary: &TestBinary,
    test: &str,
    request: &Request,
    debugger: Option<&str>,
) -> Outcome {
    static STARTED: AtomicU64 = AtomicU64::new(0);
    let suffix = format!("{}-{}.outcome", process::id(), STARTED.fetch_add(1, Relaxed));
    let request = Request {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        outcome_file: binary.path.with_extension(suffix),
        is_debugged: debugger.is_some(),
        ..request.clone()
    };
    let mut words = debugger.unwrap_or_default().split_whitespace();
    let mut command = match words.next() {
        Some(program) => {
            let mut command = Command::new(program);
            command.args(words).arg(&binary.path);
            command.stdin(Stdio::inherit()).stdout(Stdio::inherit()).stderr(Stdio::inherit());
            command
        }
        None => Command::new(&binary.path),
    };
    let package = &binary.package;
    command.current_dir(&package.folder).env("CARGO_MANIFEST_DIR", &package.folder);
    command.env("CARGO_PKG_NAME", &package.name).env("CARGO_PKG_VERSION", &package.version);
    command.env(NAME_VARIABLE, test).env(REQUEST_VARIABLE, request.encode());
    let output = match command.env("RUST_BACKTRACE", "0").output() {
        Ok(output) => output,
        Err(error) => {
            let program = command.get_program().display();
            return Outcome::unknown(format!("cannot run {program}: {error}"));
        }
    };
    let text = fs::read_to_string(&request.outcome_file);
    let _ = fs::remove_file(&request.outcome_file);
    let mut outcome = text.ok().and_then(|text| Outcome::decode(&text)).unwrap_or_else(|| {
        Outcome::unknown(format!("its process ended without a result ({})", output.status))
    });
    // Only a test that ran unexplored, or died, has printed for itself.
    outcome.output += &String::from_utf8_lossy(&[output.stdout, output.stderr].concat());
    outcome
}
