//! The part that is linked into a test binary.
//!
//! The *guest* is the code under test, with its dependencies and std. The *host* is the engine and
//! this crate. Both share one std, and a flag tells which of them is running: while the host is,
//! every hook passes straight through. Each of these modules uses only those below it:
//!
//! | module | job |
//! |---|---|
//! | `client` | lets a test that drives the engine itself run closures as the guest |
//! | `search` | spends the budget on a mix of searches |
//! | `report` | describes a fault |
//! | `calls` | what the guest gets in place of atomics, libc and the kernel |
//! | `run` | the state of one run, and its checked steps |
//! | `memory` | the guest's stacks and heap, races, leaks, and undoing its writes |
//! | `machine` | what picks threads and messages: the engine, or a sampler of long runs |
//! | `gate` | switches between guest and host |

mod calls;
pub mod client;
mod gate;
mod global;
mod machine;
mod memory;
mod report;
mod run;
mod search;
mod watchdog;

use std::{env, fs};

use crate::protocol::{Outcome, REQUEST_VARIABLE, Request};

/// The entry that the patched test runner calls, with the parts of std that are not public.
#[unsafe(no_mangle)]
fn __ghostlin_explore(test: calls::Test, end_thread: fn(), resolve: report::Resolve) -> ! {
    let request = env::var(REQUEST_VARIABLE).ok().and_then(|text| Request::decode(&text));
    let request = request.expect("only `ghostlin test` can ask for an exploration");
    let version = env!("CARGO_PKG_VERSION");
    if request.version != version {
        let reason = format!(
            "the test depends on ghostlin {version}, and the command is of {}; install the same",
            request.version
        );
        exit(&request, &Outcome::unknown(reason));
    }
    if let Err(reason) = calls::install() {
        exit(&request, &Outcome::unknown(reason));
    }
    if !request.is_debugged {
        watchdog::start(request.clone(), exit);
    }
    calls::set_end_thread(end_thread);
    let outcome = search::explore(&request, test, resolve)
        .unwrap_or_else(|| client::run_unexplored(&request, test, resolve));
    exit(&request, &outcome)
}

fn exit(request: &Request, outcome: &Outcome) -> ! {
    let written = fs::write(&request.outcome_file, outcome.encode());
    if let Err(error) = &written {
        eprintln!("cannot write {}: {error}", request.outcome_file.display());
    }
    // SAFETY: it ends the process, without the exit handlers that a halted guest may have broken.
    unsafe { libc::_exit(written.is_err().into()) }
}
