//! Atomic snapshots.

use super::parsing::{abridged, no_result, unknown_operation};
use crate::{Change, Model, Origin, Refusal, Step, Value};

/// An array of slots that start as null: `write SLOT V`, and `scan`, which returns all of them.
///
/// A scan must synchronise with every write whose value it returns. In a history, the number of
/// slots is the parameter `slots`, or else the length of the first scan.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot {
    pub slots: usize,
}

#[derive(Clone, Debug)]
pub enum Op {
    Write(usize, Value),
    /// `None` if it is pending.
    Scan(Option<Vec<Value>>),
}

impl Model for Snapshot {
    type Op = Op;
    type State = Vec<(Value, Origin)>;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        let slots = self.slots;
        match (name, args) {
            ("write", [slot, value]) => {
                no_result(name, result)?;
                let index = slot.as_int().and_then(|index| usize::try_from(index).ok());
                let index = index.filter(|&index| index < slots);
                let index =
                    index.ok_or_else(|| format!("there is no slot {slot} among {slots}"))?;
                Ok(Op::Write(index, value.clone()))
            }
            ("scan", []) => match result {
                None => Ok(Op::Scan(None)),
                Some(Value::List(seen)) if seen.len() == slots => Ok(Op::Scan(Some(seen.clone()))),
                Some(other) => Err(format!("scan returns a list of {slots} values, not {other}")),
            },
            _ => Err(unknown_operation(name, args, "a snapshot has `write SLOT V` and `scan`")),
        }
    }

    fn initial(&self) -> Self::State {
        vec![Default::default(); self.slots]
    }

    #[inline]
    fn step(&self, slots: &mut Self::State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        match op {
            Op::Write(index, value) => slots[*index] = (value.clone(), step.origin()),
            Op::Scan(Some(seen)) => {
                step.require(slots.iter().map(|(value, _)| value).eq(seen))?;
                slots.iter().try_for_each(|&(_, write)| step.synchronise_with(write))?;
            }
            Op::Scan(None) => {}
        }
        Ok(())
    }

    fn change(&self, op: &Op) -> Change {
        if let Op::Write(slot, _) = *op { Change::Sets(slot.into()) } else { Change::Unknown }
    }

    fn is_read_only(&self, op: &Op) -> bool {
        matches!(op, Op::Scan(_))
    }

    fn describe(&self, slots: &Self::State) -> Option<String> {
        Some(format!("[{}]", abridged(slots.iter().map(|(value, _)| value))))
    }
}

#[cfg(test)]
mod tests {
    use crate::models::testing::{assert_refused, assert_rules};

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
    fn bad_input_is_named() {
        assert_refused("snapshot", "write 2 1; scan = [null,null]", "there is no slot 2 among 2");
        assert_refused(
            "snapshot",
            "scan = [null,null]; scan = [null,null,null]",
            "scan returns a list of 2 values",
        );
        assert_refused("snapshot", "write 0 1", "needs the parameter `slots`");
    }
}
