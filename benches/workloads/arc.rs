//! `Arc`.

use std::hint::black_box;

use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};
use crate::memory::Footprint;

pub fn add(suite: &mut Suite) {
    const ROUNDS: u64 = 800_000;

    /// Runs `$round` with our `Arc` and with std's, given one that is shared and one that is not.
    macro_rules! workload {
        ($name:literal, |$shared:pat_param, $own:pat_param| $round:expr) => {
            for threads in THREAD_COUNTS {
                let case = Case::new("Arc", $name, threads, ROUNDS)
                    .contender(
                        "Arc",
                        workload!(ghostlin_structures, threads, $shared, $own, $round),
                    )
                    .contender(
                        "std::sync::Arc",
                        workload!(std_sync, threads, $shared, $own, $round),
                    );
                suite.cases.push(case);
            }
        };
        ($from:ident, $threads:ident, $shared:pat_param, $own:pat_param, $round:expr) => {
            move || {
                use $from::Arc;
                let shared = Arc::new(0_u64);
                move || {
                    time_threads($threads, |_| {
                        let mut own = Arc::new(0_u64);
                        for _ in 0..ROUNDS / $threads as u64 {
                            let ($shared, $own) = (black_box(&shared), black_box(&mut own));
                            black_box($round);
                        }
                    })
                }
            }
        };
    }
    use std::sync as std_sync;

    workload!("clone and drop", |shared, _| Arc::clone(shared));
    workload!("new and drop", |_, _| Arc::new(0_u64));
    workload!("downgrade and upgrade", |shared, _| Arc::downgrade(shared).upgrade());
    workload!("get_mut", |_, own| Arc::get_mut(own));

    fn many<P>(new: fn(u64) -> P) -> impl Fn(u64) -> Vec<P> {
        move |count| (0..count).map(new).collect()
    }
    suite.footprints.extend([
        Footprint::new("Arc, with its pointer", many(ghostlin_structures::Arc::new)),
        Footprint::new("std::sync::Arc, with its pointer", many(std::sync::Arc::new)),
    ]);
}
