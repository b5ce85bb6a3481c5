//! The exchanger.

use std::hint::black_box;

use ghostlin_structures::Exchanger;

use crate::case::{Case, Suite, time_threads};

/// Two threads swap values. The peer does each swap with two sends on channels of no capacity.
pub fn add(suite: &mut Suite) {
    const SWAPS: u64 = 20_000;
    let ours = || {
        let exchanger = Exchanger::new();
        move || {
            time_threads(2, |_| {
                (0..SWAPS).for_each(|value| _ = black_box(exchanger.exchange(value)))
            })
        }
    };
    let channels = || {
        let (sender, receiver) = crossbeam_channel::bounded(0);
        move || {
            time_threads(2, |thread| {
                for turn in 0..2 * SWAPS {
                    match turn % 2 == thread as u64 {
                        true => sender.send(turn).unwrap(),
                        false => _ = black_box(receiver.recv()),
                    }
                }
            })
        }
    };
    let case = Case::new("Exchanger", "swaps", 2, SWAPS);
    suite.cases.push(case.contender("Exchanger", ours).contender("crossbeam-channel", channels));
}
