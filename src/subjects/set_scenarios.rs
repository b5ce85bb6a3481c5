//! Keys and scenarios that the lists and the skiplists share.

use crate::harness::Arg;

pub(super) const KEY: Arg = Arg::Among(1..=24);

/// Races of two threads in any set.
pub(super) const PAIRS: &[&str] = &[
    "insert 1; contains 2 | insert 2; contains 1",
    "insert 1; signal 1 | wait 1; contains 1",
    "insert 1 | insert 1",
    "insert 1 | remove 1",
    "insert 1 { remove 1 | remove 1 }",
    "insert 1 { remove 1 | insert 2 } contains 2",
];

/// Longer races, which multiply with each level.
pub(super) const CROWDS: &[&str] = &[
    "insert 2 { insert 1; contains 3 | insert 3; contains 1 }",
    "insert 1; insert 2 { remove 1; contains 2 | remove 2; contains 1 }",
    "insert 1; remove 1 | insert 1; remove 1",
    "insert 1; insert 3 { remove 3 | remove 1; insert 2 } contains 2",
    "insert 2 { is_empty | insert 1; remove 2 }",
    "insert 1 | insert 2 | remove 1",
    "insert 1 | insert 2 | insert 3",
    "insert 1 { contains 1 | remove 1 | insert 1 }",
];
