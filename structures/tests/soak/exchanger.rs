use std::time::Duration;

use ghostlin_structures::Exchanger;

use crate::waves::{Ledger, in_waves};

#[test]
fn exchanger() {
    let (exchanger, ledger) = (Exchanger::new(), Ledger::default());
    in_waves(|shift| {
        for value in shift.values {
            ledger.put(value);
            let result = match value % 64 {
                0 => exchanger.exchange_timeout(Box::new(value), Duration::from_micros(20)),
                _ => exchanger.try_exchange(Box::new(value)),
            };
            let (Ok(held) | Err(held)) = &result;
            assert_eq!(**held == value, result.is_err());
            ledger.take(**held);
        }
    });
    ledger.assert_balanced();
}
