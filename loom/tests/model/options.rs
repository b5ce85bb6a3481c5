//! The builder's fields and the variables.

use std::process::Command;
use std::rc::Rc;
use std::sync::Mutex;
use std::{env, fs};

use ghostlin_loom as loom;
use loom::model::Builder;
use loom::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use loom::thread;

use crate::report;

/// Two threads take two tickets each. Gives the first thread's.
fn tickets() -> [usize; 2] {
    let next = Rc::new(AtomicUsize::new(0));
    let other = next.clone();
    thread::spawn(move || [(); 2].map(|()| other.fetch_add(1, Relaxed)));
    [(); 2].map(|()| next.fetch_add(1, Relaxed))
}

fn seen(configure: impl FnOnce(&mut Builder), program: fn() -> [usize; 2]) -> Vec<[usize; 2]> {
    let (mut builder, seen) = (Builder::new(), &*Box::leak(Box::new(Mutex::new(Vec::new()))));
    configure(&mut builder);
    builder.check(move || {
        let found = program();
        seen.lock().unwrap().push(found);
    });
    let mut seen = seen.lock().unwrap().clone();
    seen.sort_unstable();
    seen.dedup();
    seen
}

#[test]
fn load_buffering_is_an_option() {
    let program = || {
        let atomics = Rc::new([0; 2].map(AtomicUsize::new));
        let pass =
            move |from: usize| (atomics[from].load(Relaxed), atomics[1 - from].store(1, Relaxed)).0;
        let other = pass.clone();
        let other = thread::spawn(move || other(1));
        [pass(0), other.join().unwrap()]
    };
    assert_eq!(seen(|it| it.load_buffering = false, program), [[0, 0], [0, 1], [1, 0]]);
    assert_eq!(seen(|it| it.load_buffering = true, program), [[0, 0], [0, 1], [1, 0], [1, 1]]);
}

#[test]
fn bounds_and_regions_cut_the_search() {
    assert_eq!(seen(|_| (), tickets).len(), 6);
    assert_eq!(seen(|it| it.preemption_bound = Some(0), tickets), [[0, 1]]);
    let once = seen(|it| it.preemption_bound = Some(1), tickets);
    assert!([[0, 1], [0, 3], [2, 3]].iter().all(|it| once.contains(it)), "{once:?}");
    assert_eq!(seen(|it| it.max_permutations = Some(1), tickets).len(), 1);
    assert_eq!(seen(|it| it.expect_explicit_explore = true, tickets).len(), 1);
    assert_eq!(
        seen(|it| it.expect_explicit_explore = true, || (loom::explore(), tickets()).1).len(),
        6
    );
    assert_eq!(seen(|_| (), || (loom::stop_exploring(), tickets()).1).len(), 1);
    assert_eq!(seen(|_| (), || (loom::skip_branch(), loom::explore(), tickets()).2).len(), 1);
}

#[test]
fn limits_on_an_execution_panic() {
    assert!(
        report(|| drop(seen(|it| it.max_branches = 3, tickets)))
            .contains("maximum number of branches")
    );
    assert!(report(|| drop(seen(|it| it.max_threads = 1, tickets))).contains("max_threads"));
}

#[test]
fn a_checkpoint_goes_on_where_the_search_stopped() {
    let file = env::temp_dir().join(format!("ghostlin-loom-{}.checkpoint", std::process::id()));
    let with = |most| {
        let file = file.clone();
        move |it: &mut Builder| {
            (it.checkpoint_file, it.checkpoint_interval, it.max_permutations) =
                (Some(file), 1, most)
        }
    };
    let mut both = seen(with(Some(4)), tickets);
    let rest = seen(with(None), tickets);
    assert!(both.len() < 6 && rest.len() < 6, "{both:?}, {rest:?}");
    both.extend(rest);
    assert!(seen(|_| (), tickets).iter().all(|it| both.contains(it)), "{both:?}");

    fs::write(&file, "{\"branches\": []}").unwrap();
    assert!(report(|| drop(seen(with(None), tickets))).contains("not a checkpoint"));
    fs::remove_file(file).unwrap();
}

#[test]
#[ignore = "it fails, and is run by the next test"]
fn planted() {
    loom::model(|| assert_ne!(tickets(), [1, 3]));
}

#[test]
fn variables_bound_the_search_and_replay_a_failure() {
    let run = |variables: &[(&str, &str)]| {
        let mut test = Command::new(env::current_exe().unwrap());
        let output =
            test.args(["--ignored", "planted"]).envs(variables.iter().copied()).output().unwrap();
        (
            output.status.success(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    };
    let (passed, said) = run(&[("LOOM_MAX_PERMUTATIONS", "1")]);
    assert!(passed && said.contains("NOT complete after 1 executions"), "{said}");
    assert!(run(&[("LOOM_MAX_PREEMPTIONS", "0")]).0);
    assert!(
        run(&[("LOOM_MAX_PREEMPTIONS", "two")])
            .1
            .contains("invalid value for `LOOM_MAX_PREEMPTIONS`")
    );

    let (_, said) = run(&[]);
    let token = said.split_once("GHOSTLIN_REPLAY=").unwrap().1.lines().next().unwrap();
    let (passed, said) = run(&[("GHOSTLIN_REPLAY", token), ("LOOM_MAX_PREEMPTIONS", "0")]);
    assert!(!passed && said.contains("replaying one execution") && said.contains(token), "{said}");
}
