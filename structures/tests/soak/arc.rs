use std::sync::Mutex;

use ghostlin_structures::{Arc, Weak};

use crate::waves::{Ledger, THREADS, in_waves};

#[test]
fn arc() {
    struct Counted<'a>(u64, &'a Ledger);

    impl Drop for Counted<'_> {
        fn drop(&mut self) {
            self.1.take(self.0);
        }
    }

    let ledger = Ledger::default();
    let board = [(); THREADS].map(|()| Mutex::new(Weak::<Counted>::new()));
    in_waves(|shift| {
        // Each thread shows its value to the others, and borrows a neighbour's.
        let mut borrowed = None;
        for value in shift.values.step_by(8) {
            ledger.put(value);
            let mut own = Arc::new(Counted(value, &ledger));
            assert!(Arc::get_mut(&mut own).is_some());
            *board[shift.thread].lock().unwrap() = Arc::downgrade(&own);
            let neighbours = board[value as usize / 8 % THREADS].lock().unwrap().clone();
            borrowed = neighbours.upgrade().or(borrowed);
            assert!(Arc::into_inner(own).is_none_or(|counted| counted.0 == value));
        }
    });
    ledger.assert_balanced();
}
