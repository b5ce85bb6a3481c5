//! The scenarios of the structures in [`crate::gallery`].

use super::set_scenarios::PAIRS;
use super::{Size, Subject, Variant};
use crate::gallery::femrs_tree::{self, FemrsTree};
use crate::gallery::lazy_set::LazySet;
use crate::gallery::lock_coupling_set::LockCouplingSet;
use crate::gallery::multicopy_map::{self, MulticopyMap, Shape};
use crate::gallery::orvyy_set::OrvyySet;
use crate::gallery::set;
use crate::gallery::vechev_yahav_cas_set::CasSet;
use crate::gallery::vechev_yahav_dcas_set::DcasSet;
use crate::harness::Harness;

pub(super) fn subjects() -> [Subject; 7] {
    let list = |name, harness| Subject::new(name, [any_set(harness)]);
    [
        list("lock-coupling-set", set::harness(LockCouplingSet::new).build()),
        list("lazy-set", set::harness(LazySet::new).build()),
        list("vechev-yahav-cas-set", set::harness(CasSet::new).build()),
        list("vechev-yahav-dcas-set", set::harness(DcasSet::new).build()),
        list("orvyy-set", set::harness(OrvyySet::new).build()),
        Subject::new("femrs-tree", [tree()]),
        Subject::new("multicopy-map", [map("chain", Shape::Chain), map("dag", Shape::Dag)]),
    ]
}

fn any_set(harness: Harness) -> Variant {
    let medium = [
        "insert 2; insert 3 { insert 1; contains 4 | insert 4; contains 1 }",
        "insert 1; insert 2; insert 3 { remove 1; contains 3 | remove 3; contains 1 }",
        "insert 1; insert 2 { remove 1 | remove 2 } contains 2",
        "insert 1 { remove 1 | contains 2 }",
        "insert 1 | insert 2 | remove 1",
    ];
    let large = [
        "insert 1; remove 1 | insert 1; remove 1",
        "insert 1 { insert 2 | remove 1 | contains 2 }",
        "insert 1 { contains 1 | remove 1 | insert 1 }",
        "insert 1; insert 3 { remove 3 | remove 1; insert 2 } contains 2",
        "insert 1; remove 2 | insert 2; remove 1 | contains 1; contains 2",
        "insert 1; insert 2; insert 3 { remove 1; insert 2 | remove 2; contains 3 | remove 3; contains 1 }",
    ];
    let deep = [
        "insert 1; remove 2 | insert 2; remove 3 | insert 3; remove 1",
        "insert 1; remove 1 | insert 1; remove 1 | insert 1; remove 1",
    ];
    Variant::sized("default", harness, [PAIRS, &medium, &large, &deep])
}

/// Maintenance has a thread of its own, or two.
fn tree() -> Variant {
    let medium = [
        "insert 2; insert 1 { rotate_right 2 | contains 1; contains 2 }",
        "insert 1; remove 1 { unlink 1 | insert 1 } contains 1",
        "insert 1; insert 2; remove 1 { unlink 1 | contains 2 }",
    ];
    let large = [
        "insert 1; insert 2; remove 1; remove 2 { insert 1; contains 2 | insert 2; contains 1 }",
        "insert 1; insert 2 { rotate_left 1 | remove 1; contains 2 | remove 2; contains 1 }",
        "insert 4; insert 2 { rotate_right 4 | insert 3; contains 1 | insert 1; contains 3 }",
        "insert 2; insert 1; insert 4; insert 5; remove 4 { unlink 4 | insert 3; contains 1 | remove 1; contains 3 }",
        "insert 1; remove 1 { unlink 1 | insert 2 | contains 2 }",
        "insert 2 { rotate_right 2 | insert 1 | contains 2 }",
        "insert 3; insert 1 { rotate_right 3 | contains 2 }",
        "insert 2; insert 1; insert 3 { rotate_right 2; unlink 2 | remove 2; insert 2 | contains 2; contains 3 }",
        "insert 2; insert 1; insert 3 { rotate_right 2; rotate_left 1 | remove 1; contains 3 | remove 3; contains 1 }",
        "insert 2; insert 1; remove 2 { rotate_right 2; unlink 2 | insert 3 | contains 1 } contains 3",
        "insert 2; insert 1; remove 1 { rotate_right 2 | unlink 1 | contains 2 }",
    ];
    let deep = [
        "insert 1; remove 2 | insert 2; remove 1 | contains 1; contains 2 | rotate_left 1; unlink 1",
    ];
    any_set(femrs_tree::harness(FemrsTree::new))
        .scenarios(Size::Medium, &medium)
        .scenarios(Size::Large, &large)
        .scenarios(Size::Deep, &deep)
}

/// A compaction follows each `put` and `delete`. Two odd keys fill the level below the root.
fn map(label: &'static str, shape: Shape) -> Variant {
    let small = ["put 1 1 | get 1", "put 1 1; signal 1 | wait 1; get 1"];
    let medium = ["put 1 1; get 3 | put 3 2; get 1", "put 1 1 { delete 1 | get 1 | compact }"];
    let large = [
        "put 1 1; put 3 2 { delete 1; put 3 3 | get 1; get 3 } get 1",
        "put 1 1; put 2 2 { put 3 3 | put 4 4 | get 1 } get 2",
        "put 1 1 { put 3 2; get 1 | put 1 3 | compact } get 1",
        "put 1 1; get 3 | put 3 2; delete 1 | get 1; get 1",
    ];
    let deep = [
        "put 1 1; get 3 | put 3 2; delete 1 | put 2 3; get 1",
        "put 1 1; put 3 2 { delete 1; get 3 | put 3 3; get 1 | put 2 4; get 1 }",
    ];
    let harness = multicopy_map::harness(move || MulticopyMap::new(shape));
    Variant::sized(label, harness, [&small, &medium, &large, &deep])
}
