//! How long an access to a cell lasts, and its drop.

use std::rc::Rc;

use ghostlin_engine::FaultKind;

use crate::support::*;

fn under_lock(write: fn(&Data, &mut dyn FnMut())) {
    let lock = Mutex::new(());
    let add = |data: &Data| {
        let mut guard = lock.lock().ok();
        write(data, &mut || drop(guard.take()));
    };
    pair(add, add);
}

#[test]
fn a_closure_uses_its_cell_until_it_returns() {
    passes(|| under_lock(|data, unlock| (data.write(), unlock()).1));
    races(|| under_lock(|data, unlock| data.0.with_mut(|_| unlock())));
}

#[test]
fn a_pointer_may_outlive_its_release_but_not_be_used_after_it() {
    passes(|| under_lock(|data, unlock| (data.0.get_mut(), unlock()).1));
    races(|| under_lock(|data, unlock| (data.0.get_mut(), unlock()).0.with(|_| ())));
    races(|| under_lock(|data, unlock| data.0.get_mut().with(|_| unlock())));
}

/// Two owners of a cell count themselves, and the last one drops it.
fn counted(order: std::sync::atomic::Ordering) {
    let (cell, owners) = (Box::into_raw(Box::new(Data::default())), Rc::new(Atomic::new(2)));
    for owners in [owners.clone(), owners] {
        // SAFETY: only the last owner frees the cell.
        thread::spawn(move || unsafe {
            (*cell).0.with(|_| ());
            if owners.fetch_sub(1, order) == 1 {
                drop(Box::from_raw(cell));
            }
        });
    }
}

#[test]
fn dropping_a_cell_is_a_write() {
    passes(|| counted(AcqRel));
    assert!(fails(FaultKind::DataRace, || counted(Release)).contains("the drop"));
}

#[test]
fn the_last_owner_of_one_of_stds_counts_may_drop_a_cell() {
    passes(|| {
        let (counted, shared) = (Rc::new(Data::default()), std::sync::Arc::new(Data::default()));
        for (counted, shared) in [(counted.clone(), shared.clone()), (counted, shared)] {
            thread::spawn(move || (counted.0.with(|_| ()), shared.0.with(|_| ())));
        }
    });
}

#[test]
fn our_own_arc_excuses_no_use_after_an_owner_has_left() {
    let fault = fault(&exhaustive(), || {
        let own = Arc::new(Data::default());
        let (theirs, has_read) = (own.clone(), Rc::new(Atomic::new(0)));
        let told = has_read.clone();
        thread::spawn(move || {
            let cell = &raw const *theirs;
            drop(theirs);
            // SAFETY: the other owner waits for this, though without an ordering.
            unsafe { (*cell).0.with(|_| ()) };
            told.store(1, Relaxed);
        });
        while has_read.load(Relaxed) == 0 {
            spin();
        }
    });
    assert_eq!(fault.map(|it| it.kind), Some(FaultKind::DataRace));
}

#[test]
fn a_guard_may_drop_its_cell_before_its_pointer() {
    passes(|| {
        let own = Arc::new(Data::default());
        let theirs = own.clone();
        let read = |owner: Arc<Data>| {
            let pointer = owner.0.get();
            drop((owner, pointer));
        };
        pair(|_| read(theirs), |_| read(own));
    });
}
