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

#[test]
fn into_inner_gives_the_value_to_just_one_owner_after_the_others() {
    let winners = outcomes(|| {
        let own = Arc::new(1);
        let other = own.clone();
        let leave = |owner, data: &Data| {
            data.0.with(|_| ());
            Arc::into_inner(owner).inspect(|_| data.write())
        };
        pair(|data| leave(other, data), |data| leave(own, data))
    });
    assert_eq!(winners, [(None, Some(1)), (Some(1), None)]);
}

#[test]
fn make_mut_acquires_only_when_it_is_alone() {
    let program = |writes_if_in_place| {
        move || {
            let mut own = Arc::new(1);
            let (other, before) = (own.clone(), &raw const *own);
            pair(
                |data| (data.write(), assert_eq!(*other, 1), drop(other)),
                |data| {
                    *Arc::make_mut(&mut own) = 2;
                    (std::ptr::eq(before, &*own) == writes_if_in_place).then(|| data.write())
                },
            );
        }
    };
    passes(program(true));
    races(program(false));
}

#[test]
fn make_mut_leaves_weak_references_behind_and_does_not_acquire_their_drop() {
    passes(|| {
        let mut own = Arc::new(vec![1]);
        let weak = Arc::downgrade(&own);
        assert_eq!((weak.strong_count(), weak.weak_count()), (1, 1));
        Arc::make_mut(&mut own).push(2);
        assert!(weak.upgrade().is_none() && !weak.ptr_eq(&Arc::downgrade(&own)));
        assert_eq!((weak.weak_count(), Arc::unwrap_or_clone(own)), (0, vec![1, 2]));
    });
    races(|| {
        let mut own = Arc::new(1);
        let (weak, before) = (Arc::downgrade(&own), &raw const *own);
        pair(
            |data| (data.write(), drop(weak)),
            |data| std::ptr::eq(before, Arc::make_mut(&mut own)).then(|| data.write()),
        );
    });
}

#[test]
fn new_cyclic_publishes_its_value_to_an_upgrade() {
    let upgraded = outcomes(|| {
        let mut other = None;
        let own = Arc::<Data>::new_cyclic(|weak| {
            let weak = weak.clone();
            other = Some(thread::spawn(move || weak.upgrade().map(|data| data.write())));
            Data::default()
        });
        let upgraded = other.unwrap().join().unwrap().is_some();
        assert_eq!((Arc::strong_count(&own), Arc::weak_count(&own)), (1, 0));
        upgraded
    });
    assert_eq!(upgraded, [false, true]);
}

#[test]
fn a_converted_arc_is_compared_by_value_and_checked_for_leaks() {
    passes(|| {
        let words: std::collections::BTreeSet<Arc<str>> =
            ["b".into(), "a".into(), "b".into()].into();
        assert_eq!(words.iter().map(Arc::to_string).collect::<Vec<_>>(), ["a", "b"]);
        assert_eq!((1..3).collect::<Arc<[u8]>>(), vec![1, 2].into());
        let any = Arc::<dyn std::any::Any + Send + Sync>::from(Box::new(7_u8) as Box<_>);
        assert_eq!(*any.downcast::<u16>().unwrap_err().downcast::<u8>().unwrap(), 7);
    });
    fails(ghostlin_engine::FaultKind::Leak, || std::mem::forget(Arc::<str>::from("lost")));
}
