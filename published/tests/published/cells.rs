use std::sync::Arc;

use ghostlin::harness::{Arg, Harness, Itself, Sequential};

#[test]
fn arc_swap() {
    Harness::of(|| arc_swap::ArcSwap::from_pointee(0), Itself)
        .call("swap", [Arg::Fresh], |cell, value: Arc<u8>| cell.swap(value))
        .call("load", [], |cell, ()| **cell.load())
        .test();
}

/// A push takes its index first and fills it later, so an index may be empty below a full one. It
/// only releases, so two threads may each miss the other's element.
#[test]
fn boxcar() {
    let model = Sequential::new([None; 16])
        .any_of("push", |slots: &[Option<u8>; 16], value: u8| {
            let filled = |index: usize| {
                let mut slots = *slots;
                slots[index].replace(value).is_none().then_some((slots, index))
            };
            (0..slots.len()).filter_map(filled).collect::<Vec<_>>()
        })
        .call("get", |slots, index: usize| slots[index])
        .or(|_, _: usize| None::<u8>);
    Harness::of(boxcar::Vec::<Box<u8>>::new, model)
        .call("push", [Arg::Fresh], |list, value| list.push(value))
        .call("get", [Arg::Among(0..=1)], |list, index| list.get(index).cloned())
        .test();
}
