//! `ghostlin test`: explores a package's ordinary tests.
//!
//! `setup` builds a standard library that calls `ghostlin-hooks`. `cargo` builds the tests on it,
//! through `wrapper`. Each test is explored in a `process`, and `results` prints what it found.

mod args;
mod cargo;
mod process;
mod results;
mod setup;
mod toolchain;
mod wrapper;

use std::num::NonZero;
use std::sync::Mutex;
use std::sync::mpsc;
use std::thread;

pub use args::Args;
use ghostlin_hooks::protocol::{self, Request};
pub use wrapper::wrap_compiler;

use self::args::Filter;
use self::cargo::{TestBinary, Workspace};
use self::results::Results;
use self::setup::Setup;
use self::toolchain::Toolchain;
use super::{Outcome, Status, output};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

struct Test<'a> {
    binary: &'a TestBinary,
    name: String,
    is_ignored: bool,
    /// It stands for a whole binary, which has no list of tests.
    is_opaque: bool,
}

pub fn run(args: &Args) -> Outcome {
    let (filter, toolchain) = (args.filter(), Toolchain::find()?);
    let workspace = Workspace::find(&toolchain, args.cargo.manifest_path.as_deref())?;
    let setup = Setup::prepare(toolchain)?;
    let (selection, folder) = (args.cargo.arguments(), args.cargo.target_dir.as_deref());
    let built = workspace.build_tests(&setup, &selection, folder, !args.no_cfg_miri)?;
    if args.cargo.no_run {
        return Ok(Status::Passed);
    }

    let tests = select(&built.binaries, &filter)?;
    let is_empty = tests.iter().all(|test| test.is_ignored && !filter.takes_ignored());
    let (ignored, tests): (Vec<_>, Vec<_>) = (tests.into_iter())
        .skip(args.shard.index)
        .step_by(args.shard.count)
        .partition(|test| test.is_ignored && !filter.takes_ignored());
    if filter.list {
        tests.iter().for_each(|test| output::line(format_args!("{}: test", test.name)));
        return Ok(Status::Passed);
    }
    if args.replay.is_some() && tests.len() != 1 {
        return Err(format!("--replay needs one test, and {} are selected", tests.len()).into());
    }

    let request = Request {
        workspace: workspace.workspace_root.clone(),
        budget: args.budget,
        ignores_leaks: args.ignore_leaks,
        early_timeouts: args.early_timeouts,
        strong_exchanges: args.no_spurious_failures,
        replay: args.replay.clone(),
        ..Request::default()
    };
    let mut results = Results::new(args, &setup.toolchain, &workspace, &built, tests.len());
    ignored.iter().for_each(|test| results.add_ignored(test));
    let workers = filter.test_threads.or_else(|| thread::available_parallelism().ok());
    let explore = |test: &Test| match test.is_opaque {
        true => {
            protocol::Outcome::unknown("it has a harness of its own or tests a procedural macro")
        }
        false => process::explore(test.binary, &test.name, &request, args.debugger.as_deref()),
    };
    explore_all(&tests, workers.map_or(1, NonZero::get), explore, |test, outcome| {
        results.add(test, outcome);
    });
    let status = results.finish();
    if is_empty {
        eprintln!("No test was selected, so nothing was checked.");
        return Ok(Status::Unknown);
    }
    Ok(status)
}

fn select<'a>(binaries: &'a [TestBinary], filter: &Filter) -> Fallible<Vec<Test<'a>>> {
    let mut tests = Vec::new();
    for binary in binaries {
        if !process::has_runner(binary)? {
            let name = binary.selector.last().cloned().unwrap_or_default();
            if filter.admits_opaque(&name) {
                tests.push(Test { binary, name, is_ignored: false, is_opaque: true });
            }
            continue;
        }
        let mut arguments = filter.name_arguments();
        let all = process::list(binary, &arguments)?;
        arguments.push("--ignored".to_owned());
        let ignored = process::list(binary, &arguments)?;
        for name in all {
            let is_ignored = ignored.contains(&name);
            if is_ignored || !filter.ignored {
                tests.push(Test { binary, name, is_ignored, is_opaque: false });
            }
        }
    }
    Ok(tests)
}

/// Reports each outcome on this thread, as it comes.
fn explore_all(
    tests: &[Test],
    workers: usize,
    explore: impl Fn(&Test) -> protocol::Outcome + Sync,
    mut report: impl FnMut(&Test, protocol::Outcome),
) {
    let queue = Mutex::new(tests.iter());
    let next = || queue.lock().ok()?.next();
    let (sender, outcomes) = mpsc::channel();
    thread::scope(|scope| {
        for sender in vec![sender; workers.min(tests.len())] {
            let (next, explore) = (&next, &explore);
            scope.spawn(move || {
                while next().is_some_and(|test| sender.send((test, explore(test))).is_ok()) {}
            });
        }
        outcomes.iter().for_each(|(test, outcome)| report(test, outcome));
    });
}
