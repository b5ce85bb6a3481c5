//! Threads, scopes, parking, thread-locals and lazy statics.

use std::cell::{Cell, RefCell};
use std::panic::catch_unwind;
use std::rc::Rc;

use ghostlin_engine::primitives::Explored;
use ghostlin_engine::{modelled_lazy_static, modelled_thread_local};

use crate::support::*;

modelled_thread_local!(static AT_EXIT: RefCell<Option<OnDrop<Box<dyn FnMut()>>>> = None.into());

fn at_exit(action: impl FnMut() + 'static) {
    AT_EXIT.with(|own| own.replace(Some(OnDrop(Box::new(action)))));
}

#[test]
fn a_join_waits_for_thread_locals_and_a_scope_does_not() {
    let is_flushed = |joins: bool| {
        let flushed = Arc::new(Atomic::new(0));
        let theirs = flushed.clone();
        thread::scope(|scope| {
            let thread = scope.spawn(|| at_exit(move || theirs.store(1, SeqCst)));
            joins.then(|| thread.join());
        });
        flushed.load(SeqCst) == 1
    };
    assert_eq!(outcomes(move || is_flushed(true)), [true]);
    assert_eq!(outcomes(move || is_flushed(false)), [false, true]);
}

#[test]
fn a_scope_waits_for_bodies_their_results_and_the_threads_that_they_start() {
    passes(|| {
        let [body, result, nested] = [(); 3].map(|()| Data::default());
        thread::scope(|scope| {
            scope.spawn(|| {
                scope.spawn(|| nested.write());
                (body.write(), OnDrop(|| result.write()))
            });
        });
        [body, result, nested].iter().for_each(Data::write);
    });
}

#[test]
fn the_result_of_a_detached_thread_is_dropped_by_either_side() {
    let is_own = outcomes(|| {
        let (dropper, data) = (Rc::new(Cell::new(None)), Data::default());
        let (noted, (sender, receiver)) = (dropper.clone(), mpsc::channel::<()>());
        thread::spawn(move || {
            data.write();
            OnDrop(move || _ = (&sender, data.write(), noted.set(Some(thread::current().id()))))
        });
        receiver.recv().unwrap_err();
        dropper.get() == Some(thread::current().id())
    });
    assert_eq!(is_own, [false, true]);
}

#[test]
fn an_unpark_happens_before_the_park_that_it_ends() {
    passes(|| {
        let own = thread::current();
        pair(|data| (data.write(), own.unpark()), |data| (thread::park(), data.write()));
    });
}

#[test]
fn a_local_without_a_destructor_outlasts_the_others() {
    modelled_thread_local!(static PLAIN: Cell<u8> = 0.into(); static OWNING: Vec<u8> = Vec::new());
    passes(|| {
        at_exit(|| assert!(PLAIN.with(Cell::get) == 1 && OWNING.try_with(|_| ()).is_err()));
        PLAIN.with(|plain| plain.set(1));
        OWNING.with(|_| ());
    });
}

#[test]
fn a_static_whose_initialiser_panics_is_poisoned_for_every_thread() {
    modelled_lazy_static!([Explored] static ref BROKEN: u32 = "none".parse().unwrap(););
    passes(|| {
        let fails = |_: &_| assert!(catch_unwind(|| *BROKEN).is_err());
        pair(fails, |data| (fails(data), fails(data)));
    });
}

#[test]
fn each_execution_has_its_own_static() {
    modelled_lazy_static!([Explored] static ref CALLS: Atomic = Atomic::new(0););
    let seen = outcomes(|| (CALLS.fetch_add(1, Relaxed), ghostlin_engine::runtime::choose(3)));
    assert_eq!(seen, [(0, 0), (0, 1), (0, 2)]);
}

#[test]
fn is_finished_may_lag_and_orders_nothing_without_a_fence() {
    let looks = outcomes(|| {
        let other = thread::spawn(|| ());
        [other.is_finished(), other.is_finished()]
    });
    assert_eq!(looks, [[false, false], [false, true], [true, true]]);
    let program = |has_fence| {
        move || {
            let data = std::rc::Rc::new(Data::default());
            let shared = data.clone();
            let other = thread::spawn(move || shared.write());
            while !other.is_finished() {
                spin();
            }
            if has_fence {
                ghostlin_engine::runtime::fence(Acquire, std::panic::Location::caller());
            }
            data.write();
        }
    };
    races(program(false));
    passes(program(true));
    races(|| {
        let data = Data::default();
        thread::scope(|scope| scope.spawn(|| data.write()).is_finished().then(|| data.write()));
    });
}

#[test]
fn a_failure_that_depends_on_is_finished_is_replayed() {
    let program = || {
        let (first, second) = (thread::spawn(|| ()), thread::spawn(|| ()));
        assert!(first.is_finished() || !second.is_finished());
    };
    let token = search(&exhaustive(), program).failure.unwrap().replay.unwrap();
    let mut options = exhaustive();
    options.replay(token.to_string().parse().unwrap());
    let replayed = search(&options, program);
    assert!(replayed.failure.is_some() && replayed.redundant == 0, "{token}");
}

#[test]
fn a_local_is_set_for_its_own_thread_without_its_initialiser() {
    ghostlin_engine::modelled_thread_local! {
        static NUMBER: std::cell::Cell<u8> = panic!("not set");
        static LIST: std::cell::RefCell<Vec<u8>> = Default::default();
    }
    passes(|| {
        let count = |own| {
            NUMBER.set(own);
            NUMBER.set(NUMBER.get() + 1);
            LIST.with_borrow_mut(|list| list.push(NUMBER.take()));
            LIST.take()
        };
        assert_eq!(pair(|_| count(1), |_| count(5)), (vec![2], vec![6]));
    });
    fails(ghostlin_engine::FaultKind::Panic, || _ = pair(|_| NUMBER.get(), |_| NUMBER.set(1)));
}
