//! What std has and loom lacks. `engine/tests` has the orderings.

use std::time::Duration;

use ghostlin_loom as loom;
use loom::model::Builder;
use loom::sync::atomic::{AtomicBool, Ordering::*};
use loom::sync::{Arc, LazyLock, Mutex, PerExecution, PoisonError, mpsc};
use loom::thread;

use crate::report;

fn bounded(preemptions: usize) -> Builder {
    let mut builder = Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder
}

#[test]
fn a_lost_update_of_a_static_is_found_under_a_bound() {
    static TOTAL: PerExecution<Mutex<u8>> = PerExecution::new(|| Mutex::new(0));
    static STEP: LazyLock<u8> = LazyLock::new(|| 2);
    let total = || TOTAL.lock().unwrap_or_else(PoisonError::into_inner);
    let program = move || {
        let add = move || {
            let seen = *total();
            *total() = seen + *STEP;
        };
        let other = thread::spawn(add);
        add();
        other.join().unwrap();
        assert!(*total() == 4, "an update is lost");
    };
    bounded(0).check(program);
    let report = report(|| bounded(1).check(program));
    assert!(report.contains("an update is lost") && report.contains("unlock"), "{report}");
}

#[test]
fn a_sleep_lets_others_run_and_waits_for_nothing() {
    const HOUR: Duration = Duration::from_secs(3_600);
    for builder in [Builder::new(), bounded(2)] {
        builder.check(|| {
            let (sender, receiver) = mpsc::sync_channel(1);
            let other = thread::spawn(move || sender.send(1).unwrap());
            while !other.is_finished() {
                thread::sleep(HOUR);
            }
            assert_eq!(receiver.recv(), Ok(1));
        });
    }
    let report = report(|| {
        loom::model(|| {
            let flag = Arc::new(AtomicBool::new(false));
            let shared = flag.clone();
            thread::spawn(move || shared.store(true, Release));
            thread::sleep(HOUR);
            assert!(flag.load(Acquire), "still asleep");
        });
    });
    assert!(report.contains("still asleep"), "{report}");
}

#[test]
#[ignore = "it ends the process, and is run by the next test"]
fn abort() {
    loom::model(|| {
        if std::env::var_os("ABORT").is_some() && thread::spawn(|| ()).is_finished() {
            std::process::abort();
        }
    });
}

#[cfg(unix)]
#[test]
fn a_crash_says_how_to_replay_it() {
    let errors = |replay: &str| {
        let mut test = std::process::Command::new(std::env::current_exe().unwrap());
        test.args(["--ignored", "beyond_loom::abort"]).env("ABORT", "1");
        String::from_utf8(test.env("GHOSTLIN_REPLAY", replay).output().unwrap().stderr).unwrap()
    };
    let first = errors("");
    let replay = first.lines().find_map(|line| line.strip_prefix("replay: GHOSTLIN_REPLAY="));
    let replay = replay.unwrap_or_else(|| panic!("{first}"));
    let again = errors(replay);
    assert!(again.contains("replaying one execution") && again.contains(replay), "{again}");
}
