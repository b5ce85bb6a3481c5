//! The same counter with no std at all. It prints how many runs its search makes.

use std::num::NonZero;
use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ghostlin_engine::{Access, Exchange, Options, explore, runtime};

fn counter() {
    let count = runtime::new_atomic(0, false, Location::caller());
    let add = move || loop {
        let (old, _) = runtime::access(count, 0, Access::Load(Relaxed), Location::caller());
        let cas = Exchange {
            expected: old,
            new: old + 1,
            success: Relaxed,
            failure: Relaxed,
            weak: true,
        };
        if runtime::access(count, 0, Access::Exchange(cas), Location::caller()).1 {
            break;
        }
    };
    [add; 4].map(|add| runtime::spawn(Box::new(add))).into_iter().for_each(runtime::join);
}

fn main() {
    let options = Options { workers: NonZero::new(1), ..Options::default() };
    let found = explore(&options, Arc::new(counter));
    println!("{{\"runs\":{}}}", found.executions + found.redundant);
}
