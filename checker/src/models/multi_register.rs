//! Registers by key, with transactions.

use super::keyed::Keyed;
use super::parsing::{no_result, unknown_operation};
use super::register::Op;
use crate::effect::Effect;
use crate::{Model, Refusal, Step, Value};

/// Registers by key: `read K`, `write K V`, `cas K OLD NEW`, and `txn STEPS`, which is atomic.
///
/// Each step is `["r", K, SEEN]` or `["w", K, V]`, or is spelt `"read"` or `"write"`. In a `"read"`,
/// but not in an `"r"`, null matches anything.
#[derive(Clone, Debug)]
pub struct MultiRegister {
    initial: Value,
    /// What else a read may find in a register that nobody has written.
    pub(super) unwritten: Option<Value>,
}

impl MultiRegister {
    /// Registers that all start at `initial`. The default's start at 0.
    pub fn new(initial: Value) -> Self {
        Self { initial, unwritten: None }
    }
}

impl Default for MultiRegister {
    fn default() -> Self {
        Self::new(Value::Int(0))
    }
}

fn parse_step(step: &Value, returned: bool) -> Result<(Value, Op), String> {
    match step.as_list() {
        Some([Value::Str(kind), key, seen]) if kind == "read" || kind == "r" => {
            let is_known = returned && (kind == "r" || !seen.is_null());
            Ok((key.clone(), Op::Read(is_known.then(|| seen.clone()))))
        }
        Some([Value::Str(kind), key, value]) if kind == "write" || kind == "w" => {
            Ok((key.clone(), Op::Write(value.clone())))
        }
        _ => {
            Err(format!("a step of a txn is [\"read\", K, SEEN] or [\"write\", K, V], not {step}"))
        }
    }
}

impl Model for MultiRegister {
    type Op = Vec<(Value, Op)>;
    /// The registers that differ from the initial value.
    type State = Keyed<Value>;

    fn parse(
        &self,
        name: &str,
        args: &[Value],
        result: Option<&Value>,
    ) -> Result<Self::Op, String> {
        if let ("txn", [Value::List(steps)]) = (name, args) {
            no_result(name, result)?;
            return steps.iter().map(|step| parse_step(step, result.is_some())).collect();
        }
        let single = args.split_first().and_then(|(key, args)| {
            Some(Op::parse(name, args, result)?.map(|op| vec![(key.clone(), op)]))
        });
        let known = "a multi-register has `txn STEPS`, `read K`, `write K V` and `cas K OLD NEW`";
        single.unwrap_or_else(|| Err(unknown_operation(name, args, known)))
    }

    fn initial(&self) -> Self::State {
        Keyed::new()
    }

    fn step(
        &self,
        registers: &mut Self::State,
        steps: &Self::Op,
        step: &mut Step<'_>,
    ) -> Result<(), Refusal> {
        for (index, (key, op)) in steps.iter().enumerate() {
            let own_write = steps[..index]
                .iter()
                .rev()
                .filter(|(earlier, _)| earlier == key)
                .find_map(|(_, op)| op.written());
            step.require(match own_write.or_else(|| registers.get(key)) {
                Some(current) => op.fits(current),
                None => op.fits(&self.initial) || self.unwritten.iter().any(|it| op.fits(it)),
            })?;
        }
        for (key, op) in steps {
            match op.written() {
                Some(new) if *new == self.initial && self.unwritten.is_none() => {
                    registers.remove(key)
                }
                Some(new) => registers.insert(key, new.clone()),
                None => {}
            }
        }
        Ok(())
    }

    fn is_read_only(&self, steps: &Self::Op) -> bool {
        steps.iter().all(|(_, op)| op.written().is_none())
    }

    fn partition(&self, steps: &Self::Op) -> Option<Value> {
        let (key, _) = steps.first()?;
        steps.iter().all(|(other, _)| other == key).then(|| key.clone())
    }

    fn plain_effect<'a>(&self, steps: &'a Self::Op) -> Option<Effect<'a>> {
        let ([(_, op)], None) = (&steps[..], &self.unwritten) else { return None };
        op.effect(&self.initial)
    }

    fn describe(&self, registers: &Self::State) -> Option<String> {
        Some(match registers.len() {
            0 => format!("all {}", self.initial),
            _ => registers.describe(|key, value| format!("{key}: {value}")),
        })
    }
}
