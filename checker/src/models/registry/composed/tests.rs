//! Each rule of the three models refuses a history that breaks it.

use crate::Verdict::{Linearizable, Violation};
use crate::models::registry::testing::{assert_refused, assert_rule, verdict};

/// Each history is sound, and stops being so when `fault` replaces its last call.
#[track_caller]
fn assert_rules(model: &str, rules: &[(&str, &str)]) {
    for (sound, fault) in rules {
        let (before, last) = sound.rsplit_once("; ").unwrap();
        assert_rule(model, before, last, fault);
    }
}

#[test]
fn the_exchangers_rules() {
    let rules = [
        ("offer 1; withdraw = 1", "withdraw = 2"),
        ("offer 1; accept 2 = 1", "offer 2"),
        ("offer 1; accept 2 = 1", "!accept 2 = 1"),
        ("offer 1; accept 2 = 1; acknowledge = 2", "withdraw = 1"),
        ("offer 1; accept 2 = 1; acknowledge = 2", "acknowledge = 1"),
        ("offer 1; accept 2 = 1; acknowledge = 2", "!acknowledge = 2"),
        ("exchange 1 = 2; &try_exchange 3; &exchange 2 = 1", "&exchange 3 = 1"),
        ("exchange 1 = 2; &exchange 2 = 1", "&exchange 2 = 3"),
        ("exchange 1 = 2; &exchange 2 = 1", "&!exchange 2 = 1"),
        ("exchange 1 = 2; &exchange 2 = 1", "exchange 2 = 1"),
        ("exchange 1 = 2; &exchange 2 = ?", "exchange 2 = ?"),
        ("exchange 1 = ?; exchange 2 = 1", "exchange 2 = 3"),
    ];
    assert_rules("exchanger", &rules);
}

#[test]
fn an_exchange_that_returned_had_a_partner() {
    assert_eq!(verdict("exchanger", "exchange 1 = ?"), Ok(Linearizable));
    for calls in ["exchange 1 = 2", "exchange 1 = 2; &exchange 2 = 1; &try_exchange 3 = 1"] {
        assert_eq!(verdict("exchanger", calls), Ok(Violation), "{calls}");
    }
}

#[test]
fn the_arcs_rules() {
    let rules = [
        ("read; drop = true", "drop = false"),
        ("clone; drop = false", "drop = true"),
        ("clone; drop = false; drop = true", "!drop = true"),
        ("clone; drop = false; try_unwrap = true", "!try_unwrap = true"),
        ("clone; drop = false; try_unwrap = true", "try_unwrap = false"),
        ("clone; drop = false; get_mut = true", "get_mut = false"),
        ("clone; drop = false; !get_mut = false", "!get_mut = true"),
        ("downgrade; get_mut = false", "get_mut = true"),
        ("downgrade; drop_weak; get_mut = true", "!get_mut = true"),
        ("downgrade; upgrade = true", "upgrade = false"),
        ("downgrade; drop = true; upgrade = false", "upgrade = true"),
        ("downgrade; drop = true; drop_weak", "read"),
        ("downgrade; try_unwrap = true; restore; upgrade = true", "!upgrade = true"),
        ("share = 2; strong_count = 3", "strong_count = 2"),
    ];
    assert_rules("arc", &rules);
}

#[test]
fn the_snapshots_rules() {
    let rules = [
        ("write 0 1; write 1 2; scan = [1,2]", "scan = [null,2]"),
        ("write 0 1; write 0 2; scan = [2,null]", "scan = [1,null]"),
        ("write 1 1; scan = [null,1]", "!scan = [null,1]"),
    ];
    assert_rules("snapshot", &rules);
}

#[test]
fn malformed_operations_are_named() {
    for (model, calls, cause) in [
        ("snapshot", "write 2 1; scan = [null,null]", "there is no slot 2 among 2"),
        (
            "snapshot",
            "scan = [null,null]; scan = [null,null,null]",
            "scan returns a list of 2 values",
        ),
        ("snapshot", "write 0 1", "needs the parameter `slots`"),
        ("exchanger", "exchange null = 1", "null cannot be exchanged"),
        ("arc", "share = ?", "share must have returned"),
        ("arc initial 1", "read", "the arc model takes no initial value"),
        ("arc", "drop", "drop returns true or false"),
    ] {
        assert_refused(model, calls, cause);
    }
}
