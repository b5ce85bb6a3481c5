//! `Arc` and `Weak`.
//!
//! The set-up starts with the only `Arc`, and ends with `share`, which leaves each thread one. An
//! operation is skipped if its thread holds no pointer of the kind that it needs.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::{Subject, Variant};
use crate::harness::{Call, Harness, Leg, Scenario, Workload};
use crate::instrumented::with_journal;
use crate::{Arc, Instrumented, Weak};

type Strong = Arc<Payload, Instrumented>;

/// Tells threads apart, also where an engine runs them on one real thread.
fn this_thread() -> usize {
    let mut address = 0;
    with_journal(|journal| address = std::ptr::from_mut(journal).addr());
    address
}

/// Says which thread destroyed it. Its clones do not.
struct Payload {
    destroyer: Option<std::sync::Arc<AtomicUsize>>,
}

impl Clone for Payload {
    fn clone(&self) -> Self {
        Self { destroyer: None }
    }
}

impl Drop for Payload {
    fn drop(&mut self) {
        if let Some(destroyer) = &self.destroyer {
            assert_eq!(destroyer.swap(this_thread().max(1), Relaxed), 0, "dropped twice");
        }
    }
}

/// One thread's pointers. Only that thread locks them, once `share` is done.
#[derive(Default)]
struct Hand {
    strong: Mutex<Vec<Strong>>,
    weak: Mutex<Vec<Weak<Payload, Instrumented>>>,
    /// What `make_mut` has turned into values of their own.
    parted: Mutex<Vec<Strong>>,
}

struct Owners {
    hands: Vec<Hand>,
    shared: AtomicBool,
    destroyer: std::sync::Arc<AtomicUsize>,
}

impl Owners {
    fn new(threads: usize) -> Self {
        let hands: Vec<_> = (0..threads).map(|_| Hand::default()).collect();
        let destroyer = std::sync::Arc::<AtomicUsize>::default();
        let first = Arc::with_backend(Payload { destroyer: Some(destroyer.clone()) });
        hands[threads - 1].strong.lock().push(first);
        Self { hands, shared: false.into(), destroyer }
    }

    fn has_strong(&self, thread: usize) -> bool {
        !self.hands[thread].strong.lock().is_empty()
    }

    fn has_weak(&self, thread: usize) -> bool {
        !self.hands[thread].weak.lock().is_empty()
    }

    fn take(&self, thread: usize) -> Strong {
        self.hands[thread].strong.lock().pop().expect("the precondition")
    }

    fn keep(&self, thread: usize, strong: Strong) {
        self.hands[thread].strong.lock().push(strong);
    }

    fn with_strong<R>(&self, thread: usize, action: impl FnOnce(&mut Strong) -> R) -> R {
        let mut strong = self.take(thread);
        let result = action(&mut strong);
        self.keep(thread, strong);
        result
    }

    fn with_weak<R>(
        &self,
        thread: usize,
        action: impl FnOnce(&Weak<Payload, Instrumented>) -> R,
    ) -> R {
        let weak = self.hands[thread].weak.lock().pop().expect("the precondition");
        let result = action(&weak);
        self.hands[thread].weak.lock().push(weak);
        result
    }

    fn destroyed_here(&self) -> bool {
        self.destroyer.load(Relaxed) == this_thread()
    }

    fn share(&self, main: usize) -> usize {
        let first = self.take(main);
        (1..main).for_each(|thread| self.keep(thread, first.clone()));
        self.keep(0, first);
        self.shared.store(true, Relaxed);
        main - 1
    }

    /// Gives whether the `Arc` that it started from was the last.
    fn make_mut(&self, thread: usize) -> bool {
        let mut strong = self.take(thread);
        let original = Arc::make_mut(&mut strong).destroyer.is_some();
        self.hands[thread].parted.lock().push(strong);
        original || self.destroyed_here()
    }
}

/// Random calls that keep each thread an `Arc` until its end, so that none is skipped. Between
/// legs each has one `Arc` and no `Weak`.
fn workload(workload: &Workload, leg: Leg) -> Scenario {
    const MOST_HELD: usize = 4;
    let mut random = fastrand::Rng::with_seed(workload.seed);
    let thread = |thread| {
        let (mut strong, mut weak) = (1, 0);
        let mut call = |left: usize| loop {
            let (name, strongs, weaks) = match random.usize(..10) {
                _ if leg.is_last && left <= strong => ("drop", -1, 0),
                _ if !leg.is_last && left <= strong + weak => match (strong, weak) {
                    (2.., _) => ("drop", -1, 0),
                    (_, 1..) => ("drop_weak", 0, -1),
                    _ => ("read", 0, 0),
                },
                0 if strong < MOST_HELD => ("clone", 1, 0),
                1 if strong > 1 => ("drop", -1, 0),
                2 if strong > 1 => ("try_unwrap", 0, 0),
                3 if weak < MOST_HELD => ("downgrade", 0, 1),
                4 if weak > 0 && strong < MOST_HELD => ("upgrade", 1, 0),
                5 | 6 if weak > 0 => ("drop_weak", 0, -1),
                7 => ("get_mut", 0, 0),
                8 => ("strong_count", 0, 0),
                9 => ("read", 0, 0),
                _ => continue,
            };
            strong = strong.strict_add_signed(strongs);
            weak = weak.strict_add_signed(weaks);
            return Call::new(name, &[]);
        };
        // The set-up's `share` is one of the operations.
        let calls =
            workload.share(thread).saturating_sub(usize::from(thread == 0 && leg.before == 0));
        (1..=calls).rev().map(&mut call).collect()
    };
    Scenario::new((0..workload.threads).map(thread).collect())
}

fn harness() -> Harness {
    Harness::for_threads(Owners::new, "arc")
        .thread_operation("clone", [], |it, me, []| {
            it.keep(me, it.with_strong(me, |arc| arc.clone()))
        })
        .only_if(Owners::has_strong)
        .thread_operation("drop", [], |it, me, []| {
            drop(it.take(me));
            it.destroyed_here()
        })
        .only_if(Owners::has_strong)
        .thread_operation("into_inner", [], |it, me, []| Arc::into_inner(it.take(me)).is_some())
        .only_if(Owners::has_strong)
        .thread_operation("try_unwrap", [], |it, me, []| {
            Arc::try_unwrap(it.take(me)).map_err(|arc| it.keep(me, arc)).is_ok()
        })
        .only_if(Owners::has_strong)
        .thread_operation("read", [], |it, me, []| {
            it.with_strong(me, |arc| assert!(arc.destroyer.is_some(), "this is another value"))
        })
        .only_if(Owners::has_strong)
        .thread_operation("get_mut", [], |it, me, []| {
            it.with_strong(me, |arc| Arc::get_mut(arc).is_some())
        })
        .only_if(Owners::has_strong)
        .thread_operation("make_mut", [], |it, me, []| it.make_mut(me))
        .only_if(Owners::has_strong)
        .thread_operation("strong_count", [], |it, me, []| {
            it.with_strong(me, |arc| Arc::strong_count(arc))
        })
        .only_if(Owners::has_strong)
        .thread_operation("downgrade", [], |it, me, []| {
            let weak = it.with_strong(me, |arc| Arc::downgrade(arc));
            it.hands[me].weak.lock().push(weak)
        })
        .only_if(Owners::has_strong)
        .thread_operation("upgrade", [], |it, me, []| {
            it.with_weak(me, Weak::upgrade).map(|arc| it.keep(me, arc)).is_some()
        })
        .only_if(Owners::has_weak)
        .thread_operation("clone_weak", [], |it, me, []| {
            let weak = it.with_weak(me, Weak::clone);
            it.hands[me].weak.lock().push(weak)
        })
        .only_if(Owners::has_weak)
        .thread_operation("drop_weak", [], |it, me, []| {
            let weak = it.hands[me].weak.lock().pop();
            drop(weak)
        })
        .only_if(Owners::has_weak)
        .thread_operation("share", [], |it, me, []| it.share(me))
        .only_if(|it, me| !it.shared.load(Relaxed) && it.has_strong(me))
        .only_when_named()
        .also_at_thread_end()
        .workload_in_legs(workload)
        .build()
}

pub(super) fn subject() -> Subject {
    let small = [
        "clone; drop; drop",
        "read; drop | read; drop",
        "read; drop | get_mut",
        "read; drop | try_unwrap",
        "into_inner | into_inner",
        "drop; signal 1 | wait 1; get_mut; try_unwrap",
        "clone; strong_count | drop",
        "read; drop | make_mut",
        "make_mut | make_mut",
        "downgrade; drop; upgrade; read | drop",
        "downgrade; drop; drop_weak | drop",
        "downgrade; drop | get_mut",
    ];
    let medium = [
        "read; drop | read; drop | get_mut; drop",
        "downgrade; drop; upgrade; drop_weak; read | get_mut",
        "downgrade; drop; upgrade; read; drop_weak | make_mut",
        "downgrade; drop; drop_weak | downgrade; drop; drop_weak",
        "downgrade; try_unwrap | downgrade; drop; clone_weak; drop_weak",
        "get_mut; drop | get_mut; get_mut",
    ];
    let large = [
        "downgrade; drop; upgrade; drop_weak; downgrade; drop | get_mut; get_mut",
        "downgrade; drop; upgrade; read; drop | make_mut | clone; drop; drop",
    ];
    let deep = [
        "downgrade; drop; upgrade; drop; drop_weak | downgrade; drop; upgrade; drop_weak; drop | get_mut; drop",
    ];
    Subject::new("arc", [Variant::sized("default", harness(), [&small, &medium, &large, &deep])])
}
