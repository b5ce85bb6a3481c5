//! `Arc` and `Weak`.

use ghostlin_engine::primitives::{Explored, Weak};

use crate::support::*;

/// Another owner writes and leaves. This one writes if `is_alone` says so.
fn after_owner(is_alone: fn(&mut Option<Arc<()>>) -> bool) {
    let mut own = Some(Arc::new(()));
    let theirs = own.clone();
    pair(|data| (data.write(), drop(theirs)), |data| is_alone(&mut own).then(|| data.write()));
}

/// The same after a weak reference.
fn after_weak(is_alone: fn(&mut Arc<()>) -> bool) {
    let mut own = Arc::new(());
    let weak = Arc::downgrade(&own);
    pair(|data| (data.write(), drop(weak)), |data| is_alone(&mut own).then(|| data.write()));
}

#[test]
fn counts_are_relaxed_loads() {
    races(|| after_owner(|own| own.as_ref().map(Arc::strong_count) == Some(1)));
    races(|| after_weak(|own| Arc::weak_count(own) == 0));
}

#[test]
fn taking_the_value_acquires_every_drop() {
    passes(|| after_owner(|own| own.as_mut().and_then(Arc::get_mut).is_some()));
    passes(|| after_owner(|own| Arc::try_unwrap(own.take().unwrap()).is_ok()));
    passes(|| after_weak(|own| Arc::get_mut(own).is_some()));
}

#[test]
fn a_failure_acquires_nothing() {
    races(|| {
        let owner = Arc::new(());
        let weak = Arc::downgrade(&owner);
        pair(
            |data| (data.write(), drop(owner)),
            |data| weak.upgrade().is_none().then(|| data.write()),
        );
    });
    races(|| {
        let own = Arc::new(());
        let (theirs, _third) = (own.clone(), own.clone());
        let is_left_with_one = || Arc::strong_count(&own) == 2;
        pair(
            |data| (data.write(), drop(theirs)),
            |data| {
                is_left_with_one().then(|| (Arc::try_unwrap(own.clone()).is_err(), data.write()))
            },
        );
    });
}

#[test]
fn the_last_owner_does_not_acquire_a_weak_reference() {
    races(|| {
        let own = Arc::new(());
        let weak = Arc::downgrade(&own);
        pair(
            |data| (data.write(), drop(weak)),
            |data| (Arc::weak_count(&own) == 0).then(|| (drop(own), data.write())),
        );
    });
}

/// A weak reference becomes an owner, which outlives the other thread's look.
fn beside_an_upgrade(is_unique: fn(&mut Arc<()>) -> bool) -> bool {
    let mut own = Arc::new(());
    let weak: Weak<(), Explored> = Arc::downgrade(&own);
    pair(move |_| weak.upgrade(), |_| is_unique(&mut own)).1
}

#[test]
fn the_two_counts_are_not_read_as_one() {
    let by_counts = |own: &mut _| Arc::weak_count(own) == 0 && Arc::strong_count(own) == 1;
    assert_eq!(outcomes(move || beside_an_upgrade(by_counts)), [false, true]);
    assert_eq!(outcomes(|| beside_an_upgrade(|own| Arc::get_mut(own).is_some())), [false]);
}

#[test]
fn get_mut_is_not_fooled_by_a_reference_that_changes_kind_twice() {
    passes(|| {
        let mut own = Arc::new(());
        let weak = Arc::downgrade(&own);
        let change = move |_: &_| {
            let owner = weak.upgrade().unwrap();
            drop(weak);
            Arc::downgrade(&owner)
        };
        pair(change, |_| assert!(Arc::get_mut(&mut own).is_none()));
    });
}
