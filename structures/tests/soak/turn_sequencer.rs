use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ghostlin_structures::TurnSequencer;

use crate::waves::in_waves;

/// A ticket lock.
#[test]
fn turn_sequencer() {
    let (turns, tickets, served) = (TurnSequencer::new(), AtomicUsize::new(0), AtomicUsize::new(0));
    in_waves(|shift| {
        for _ in 0..shift.operations / 2 {
            let turn = tickets.fetch_add(1, Relaxed);
            turns.wait_for_turn(turn);
            let earlier = served.fetch_add(1, Relaxed);
            turns.complete_turn(turn);
            assert_eq!(earlier, turn);
        }
    });
    assert_eq!(turns.current_turn(), tickets.into_inner());
}
