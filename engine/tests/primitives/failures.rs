//! The first failure is the one reported, whatever follows it.

use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;

use ghostlin_engine::{FaultKind, Strategy};

use crate::support::*;

const FIRST: &str = "the first fault";

#[track_caller]
fn reports_first(later: &str, program: fn()) {
    let reason = fails(FaultKind::Panic, program);
    assert!(reason.starts_with(FIRST) && reason.contains("failures.rs:"), "{reason}");
    assert!(reason.contains(later), "{reason}");
}

fn panic_and_then(destructor: impl FnMut()) {
    let _guard = OnDrop(destructor);
    panic!("{FIRST}");
}

#[test]
fn a_panic_comes_before_what_its_destructors_meet() {
    reports_first("deadlock", || panic_and_then(thread::park));
    reports_first("data race", || {
        pair(Data::write, |data| {
            panic_and_then(|| (Atomic::new(0).load(Relaxed), data.write(), thread::park()).2)
        });
    });
    reports_first("", || {
        let (word, mut count) = (Atomic::new(0), 0..);
        panic_and_then(|| count.by_ref().for_each(|value| word.store(value, Relaxed)));
    });
}

#[test]
fn a_panic_comes_before_the_one_that_it_causes_in_another_thread() {
    reports_first("RecvError", || {
        let (sender, receiver) = mpsc::channel::<()>();
        let (mut sender, mut other) =
            (Some(sender), Some(thread::spawn(move || receiver.recv().unwrap())));
        panic_and_then(|| drop((drop(sender.take()), other.take().unwrap().join())));
    });
}

#[test]
fn a_panic_in_a_scope_comes_before_what_its_threads_meet() {
    reports_first("deadlock", || pair(|_| thread::park(), |_| panic!("{FIRST}")).0);
    reports_first("later", || {
        let (sender, receiver) = mpsc::channel::<()>();
        pair(move |_| receiver.recv().expect("later"), move |_| (&sender, panic_and_then(|| ())).1);
    });
}

#[test]
fn a_panic_that_was_caught_is_no_failure() {
    let caught = || assert!(catch_unwind(|| panic!("caught")).is_err());
    fails(FaultKind::Deadlock, move || (caught(), thread::park()).1);
    let reason = fails(FaultKind::Panic, move || {
        (caught(), panic_and_then(|| (caught(), thread::park()).1)).1
    });
    assert!(reason.starts_with(FIRST), "{reason}");
}

#[cfg(unix)]
#[test]
fn a_second_panic_does_not_end_the_process() {
    reports_first("the second", || panic_and_then(|| panic!("the second")));
    std::panic::set_hook(std::panic::take_hook());
}

#[cfg(unix)]
#[test]
fn each_thread_has_its_own_panicking() {
    passes(|| {
        let word = Atomic::new(0);
        let step = |is_panicking| {
            word.fetch_add(1, Relaxed);
            assert_eq!(std::thread::panicking(), is_panicking);
        };
        let catch = |code: &dyn Fn()| catch_unwind(AssertUnwindSafe(code)).unwrap_err();
        let once = |_: &_| {
            step(false);
            catch(&|| panic_and_then(|| step(true)));
            step(false);
        };
        pair(once, |_| {
            catch(&|| {
                panic_and_then(|| drop((catch(&|| panic_and_then(|| step(true))), step(true))))
            })
        });
    });
}

#[inline(never)]
fn use_stack<const BYTES: usize>() {
    let frame = [1_u8; BYTES];
    black_box(&frame);
}

#[test]
fn a_thread_has_the_stack_that_std_gives_or_that_it_asks_for() {
    passes(|| pair(|_| use_stack::<2_000_000>(), |_| use_stack::<2_000_000>()).0);
    passes(|| drop(thread::Builder::new().stack_size(1 << 20).spawn(use_stack::<8_000_000>)));
}

#[test]
#[ignore = "it ends the process, and is run by the next test"]
fn crash() {
    let program: fn() = match &*std::env::var("CRASH").unwrap_or_default() {
        "overflow" => || drop(thread::spawn(use_stack::<16_000_000>)),
        "abort" => || panic_and_then(|| std::process::abort()),
        "late overflow" => || panic_and_then(use_stack::<16_000_000>),
        _ => return,
    };
    fault(&options(Strategy::Exhaustive), program);
}

#[cfg(unix)]
#[test]
fn the_cause_is_shown_when_the_process_ends() {
    const OVERFLOW: &str = "has overflowed its stack";
    for (crash, words) in [("overflow", OVERFLOW), ("abort", FIRST), ("late overflow", FIRST)] {
        let mut test = Command::new(std::env::current_exe().unwrap());
        test.args(["--ignored", "failures::crash"])
            .env("CRASH", crash)
            .env_remove("RUST_MIN_STACK");
        let output = test.output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && said.contains(words), "{crash}: {said}");
    }
}

/// Dies as `DEATH` says, but only in an execution that is not the first.
#[cfg(unix)]
#[test]
#[ignore = "it ends the process, and is run by the next test"]
fn die_in_one_execution() {
    fn recurse(word: &Atomic) -> usize {
        word.load(Relaxed) + black_box(recurse as fn(&Atomic) -> usize)(word) + black_box(1)
    }

    let Ok(death) = std::env::var("DEATH") else { return };
    let mut options = exhaustive();
    options.settings.max_events = 60_000;
    if let Ok(token) = std::env::var("TOKEN") {
        options.replay(token.parse().unwrap());
    }
    fault(&options, move || {
        let word = Atomic::new(0);
        match (pair(|_| word.store(1, Relaxed), |_| word.load(Relaxed)).1, &*death) {
            (0, _) => {}
            (_, "abort") => std::process::abort(),
            // SAFETY: it is not; the process is meant to die here.
            (_, "segv") => _ = unsafe { std::ptr::dangling::<u64>().read_volatile() },
            _ => _ = recurse(&word),
        }
    });
}

#[cfg(unix)]
#[test]
fn the_last_words_have_a_token_that_makes_the_crash_again() {
    for death in ["abort", "segv", "overflow"] {
        let token_of = |token: Option<&str>| {
            let mut test = Command::new(std::env::current_exe().unwrap());
            test.args(["--ignored", "failures::die_in"]).env("DEATH", death);
            test.envs(token.map(|token| ("TOKEN", token))).env("RUST_MIN_STACK", "200000");
            let output = test.output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), None, "{death}: {said}");
            assert_eq!(said.contains("overflowed"), death == "overflow", "{said}");
            let token = said.lines().find_map(|line| line.strip_prefix("replay token: "));
            token.unwrap_or_else(|| panic!("{death}: {said}")).to_owned()
        };
        let token = token_of(None);
        assert!(token.contains('.'), "{token} has no choice in it");
        assert_eq!(token_of(Some(&token)), token);
    }
}
