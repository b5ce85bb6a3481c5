//! Corrupted orders, which only the crate itself can make.

use super::Rejection::*;
use super::*;
use crate::certify::cut;
use crate::models::Stack;
use crate::problem::{Parsed, Placed, Problem};
use crate::{Operation, Value};

fn omo(history: &History, order: &[u32]) -> Omo {
    let parsed = Parsed::new(history, &Stack).unwrap();
    let order: Vec<Placed> = order.iter().map(|&op| Placed { op, choice: 0 }).collect();
    cut(Problem::new(history, &parsed), &order, false).0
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
    for (history, at_fault) in [(by_program, 1), (by_time, 0), (by_view, 1)] {
        assert_eq!(verify(&history, &Stack, &omo(&history, &[0, 1])), Ok(()));
        assert_eq!(verify(&history, &Stack, &omo(&history, &[1, 0])), Err(OutOfOrder(at_fault)));
    }
    let touching = pushes(|op, index| op.times(index.into(), u64::from(index) + 1), [0, 1]);
    assert_eq!(verify(&touching, &Stack, &omo(&touching, &[1, 0])), Ok(()));
}

#[test]
fn the_order_must_hold_each_operation_once_in_its_generation() {
    let history = pushes(|op, _| op, [0, 1]);
    let corrupted = |corrupt: fn(&mut Omo)| {
        let mut omo = omo(&history, &[0, 1]);
        corrupt(&mut omo);
        verify(&history, &Stack, &omo)
    };
    assert_eq!(corrupted(|omo| omo.order.truncate(1)), Err(Missing(1)));
    assert_eq!(corrupted(|omo| omo.order.push(0)), Err(Repeated(0)));
    assert_eq!(corrupted(|omo| omo.order.push(2)), Err(Unknown(2)));
    assert_eq!(corrupted(|omo| omo.order.reverse()), Err(WrongGeneration(1)));
}

#[test]
fn results_and_duties_are_enforced() {
    let history = |sync| {
        let mut history = History::new("stack");
        history
            .push(Operation::new(0, "push", &[1.into()]).returning(Value::Null).sync(&[1, 0]))
            .unwrap();
        history.push(Operation::new(1, "pop", &[]).returning(1.into()).sync(sync)).unwrap();
        history
    };
    let (synchronised, relaxed) = (history(&[1, 1]), history(&[0, 1]));
    assert_eq!(verify(&synchronised, &Stack, &omo(&synchronised, &[0, 1])), Ok(()));
    assert_eq!(verify(&synchronised, &Stack, &omo(&synchronised, &[1, 0])), Err(Refused(1)));
    assert_eq!(verify(&relaxed, &Stack, &omo(&relaxed, &[0, 1])), Err(Refused(1)));
}
