//! The methods that the documentation hides still work, and compile without a warning.

#![deny(deprecated)]

use std::sync::atomic::Ordering::SeqCst;

use ghostlin::FaultKind;
use ghostlin::harness::{Arg, Harness, Sequential};
use ghostlin::model::sync::atomic::AtomicI64;

use super::kind;

#[test]
fn a_harness_of_version_0_1_0_finds_a_lost_update() {
    let model = Sequential::new(0)
        .operation("add", |sum, [value]| *sum += value)
        .operation("get", |sum, []| *sum);
    let harness = Harness::of(AtomicI64::default, model)
        .thread_operation("add", [Arg::Fresh], |sum, _, [value]| {
            sum.store(sum.load(SeqCst) + value, SeqCst)
        })
        .only_if(|_, thread| thread != 1)
        .operation("get", [], |sum, []| sum.load(SeqCst))
        .build();
    assert_eq!(kind(&harness, "{ add 1 | add 2 } get"), None, "the second thread is skipped");
    assert_eq!(kind(&harness, "{ add 1 | get | add 2 } get"), Some(FaultKind::NotLinearizable));
}
