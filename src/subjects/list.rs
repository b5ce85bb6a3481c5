//! Harris's list and Michael's.

use super::set_scenarios::{CROWDS, KEY, PAIRS};
use super::{Size, Subject, Variant};
use crate::Instrumented;
use crate::harness::Harness;
use crate::list::List;
use crate::policy::{Eager, Lazy, Traversal};

pub(super) fn harris() -> Subject {
    Subject::new("harris-list", [list::<Lazy>()])
}

pub(super) fn michael() -> Subject {
    Subject::new("michael-list", [list::<Eager>()])
}

fn list<T: Traversal>() -> Variant {
    let harness = Harness::of(List::<i64, T, Instrumented>::with_backend, "set")
        .call("insert", [KEY], |list, key| list.insert(key))
        .call("remove", [KEY], |list, key| list.remove(&key))
        .call("contains", [KEY], |list, key| list.contains(&key))
        .call("is_empty", [], |list, ()| list.is_empty())
        .build();
    let large = [
        "insert 1; insert 2; insert 3 { remove 1 | remove 2 | remove 3 } is_empty",
        "insert 1; insert 2 { remove 1 | remove 2 | insert 3 } contains 3",
        "insert 1; remove 2 | insert 2; remove 1 | contains 1; contains 2",
    ];
    let deep = [
        "insert 1; remove 2 | insert 2; remove 3 | insert 3; remove 1",
        "insert 1; remove 2; insert 1 | insert 2; remove 3; insert 2 | insert 3; remove 1",
    ];
    Variant::new("default", harness)
        .scenarios(Size::Small, PAIRS)
        .scenarios(Size::Medium, CROWDS)
        .scenarios(Size::Large, &large)
        .scenarios(Size::Deep, &deep)
}
