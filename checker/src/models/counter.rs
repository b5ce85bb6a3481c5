//! Counters.

use super::parsing::{no_result, unknown_operation};
use crate::effect::Effect;
use crate::{Model, Refusal, Step, Value};

/// A counter: `add N`, where `N` may be negative, and `read`. A read of null saw 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counter {
    initial: i64,
}

impl Counter {
    /// A counter that starts at `initial`. The default starts at 0.
    pub fn new(initial: i64) -> Self {
        Self { initial }
    }
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Op {
    Add(i64),
    /// `None` if it is pending.
    Read(Option<i64>),
}

impl Model for Counter {
    type Op = Op;
    /// Wide enough for the sum of any history.
    type State = i128;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        let integer = |value: &Value| {
            value
                .as_int()
                .ok_or_else(|| format!("a counter counts in 64-bit integers, not {value}"))
        };
        match (name, args, result) {
            ("add", [amount], _) => no_result(name, result).and(integer(amount)).map(Op::Add),
            ("read", [], Some(Value::Null)) => Ok(Op::Read(Some(0))),
            ("read", [], _) => result.map(integer).transpose().map(Op::Read),
            _ => Err(unknown_operation(name, args, "a counter has `add N` and `read`")),
        }
    }

    fn initial(&self) -> i128 {
        self.initial.into()
    }

    fn step(&self, total: &mut i128, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        match *op {
            Op::Add(amount) => *total += i128::from(amount),
            Op::Read(seen) => step.require(seen.is_none_or(|seen| i128::from(seen) == *total))?,
        }
        Ok(())
    }

    fn is_read_only(&self, op: &Op) -> bool {
        matches!(op, Op::Read(_) | Op::Add(0))
    }

    fn plain_effect<'a>(&self, op: &'a Op) -> Option<Effect<'a>> {
        match *op {
            Op::Add(amount) => Some(Effect::Add(amount)),
            Op::Read(seen) => Some(Effect::Total { seen: seen?, initial: self.initial }),
        }
    }

    fn describe(&self, total: &i128) -> Option<String> {
        Some(total.to_string())
    }
}

#[cfg(test)]
mod tests {
    use crate::models::testing::{assert_refused, assert_rule};

    #[test]
    fn a_read_is_the_sum_of_some_order() {
        assert_rule("counter", "add 2; add -5", "read = -3", "read = 2");
        assert_rule("counter", "add 2; &add 4", "&read = 4", "&read = 3");
        assert_rule("counter", "add 2 = ?", "read; read = 2", "read = 2; read");
        assert_rule("counter initial 7", "add 1", "read = 8", "read = 1");
        let most = format!("add {0}; add {0}", i64::MAX);
        assert_rule(
            "counter",
            &most,
            &format!("add {}; add -9223372036854775806; read = 0", i64::MIN),
            "read = -2",
        );
    }

    #[test]
    fn bad_input_is_named() {
        assert_refused("counter", "add 1.5", "counts in 64-bit integers, not \"1.5\"");
        assert_refused("counter initial true", "read", "is an integer, not true");
    }
}
