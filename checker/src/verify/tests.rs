//! Corrupted orders, which only the crate itself can make.

use super::Rejection::*;
use super::*;
use crate::models::model_for;
use crate::{History, Operation, Value};

fn verdict(history: &History, order: &[u32]) -> Result<(), Rejection> {
    let order: Vec<Placed> = order.iter().map(|&op| Placed { op, choice: 0 }).collect();
    verify(Problem::new(history, &*model_for(history).unwrap().parse_all(history).unwrap()), &order)
}

/// Two pushes, of which `relate` may put the first before the second.
fn pushes(relate: impl Fn(Operation<'_>, u32) -> Operation<'_>, threads: [usize; 2]) -> History {
    let mut history = History::new("stack");
    for (thread, index) in threads.into_iter().zip(0..) {
        history
            .push(relate(
                Operation::new(thread, "push", &[index.into()]).returning(Value::Null),
                index,
            ))
            .unwrap();
    }
    history
}

#[test]
fn each_kind_of_happens_before_is_enforced() {
    let by_program = pushes(|op, _| op, [0, 0]);
    let by_time = pushes(|op, index| op.times(index.into(), index.into()), [0, 1]);
    let by_view = pushes(|op, index| op.after(if index == 0 { &[0, 0] } else { &[1, 0] }), [0, 1]);
    for history in [by_program, by_time, by_view] {
        assert_eq!(verdict(&history, &[0, 1]), Ok(()));
        assert_eq!(verdict(&history, &[1, 0]), Err(OutOfOrder));
    }
    let touching = pushes(|op, index| op.times(index.into(), u64::from(index) + 1), [0, 1]);
    assert_eq!(verdict(&touching, &[1, 0]), Ok(()));
}

#[test]
fn the_order_must_hold_each_operation_once() {
    for threads in [[0, 1], [0, 0]] {
        let history = pushes(|op, _| op, threads);
        assert_eq!(verdict(&history, &[0]), Err(Missing));
        assert_eq!(verdict(&history, &[1]), Err(Missing));
        assert_eq!(verdict(&history, &[1, 1]), Err(OutOfOrder));
    }
}

#[test]
fn a_pending_operation_comes_at_most_once_and_after_its_thread() {
    let (mut history, one) = (History::new("stack"), [1.into()]);
    history.push(Operation::new(0, "push", &one).returning(Value::Null)).unwrap();
    history.push(Operation::new(0, "push", &one)).unwrap();
    assert_eq!([verdict(&history, &[0]), verdict(&history, &[0, 1])], [Ok(()); 2]);
    assert_eq!([verdict(&history, &[1, 0]), verdict(&history, &[0, 1, 1])], [Err(OutOfOrder); 2]);
    assert_eq!(verdict(&history, &[]), Err(Missing));
}

#[test]
fn an_order_cannot_end_halfway_through_an_exchange() {
    let mut history = History::new("exchanger");
    history.push(Operation::new(0, "exchange", &[1.into()]).returning(2.into())).unwrap();
    history.push(Operation::new(1, "exchange", &[2.into()])).unwrap();
    assert_eq!([verdict(&history, &[0]), verdict(&history, &[1, 0])], [Err(Unfinished), Ok(())]);
}

#[test]
fn results_and_synchronisation_are_enforced() {
    let history = |sync| {
        let mut history = History::new("stack");
        history
            .push(Operation::new(0, "push", &[1.into()]).returning(Value::Null).sync(&[1, 0]))
            .unwrap();
        history.push(Operation::new(1, "pop", &[]).returning(1.into()).sync(sync)).unwrap();
        history
    };
    let (synchronised, relaxed) = (history(&[1, 1]), history(&[0, 1]));
    assert_eq!(verdict(&synchronised, &[0, 1]), Ok(()));
    assert_eq!(verdict(&synchronised, &[1, 0]), Err(Refused));
    assert_eq!(verdict(&relaxed, &[0, 1]), Err(Refused));
}
