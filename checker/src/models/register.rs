//! Registers.

use super::parsing::{bool_result, no_result, unknown_operation};
use crate::effect::Effect;
use crate::{Model, Refusal, Step, Value};

/// One register: `read`, `write V`, and `cas OLD NEW`, which returns whether it swapped.
#[derive(Clone, Debug, Default)]
pub struct CasRegister {
    initial: Value,
}

impl CasRegister {
    /// A register that starts at `initial`. The default starts at null.
    pub fn new(initial: Value) -> Self {
        Self { initial }
    }
}

/// An operation on one register. `None` stands for a result that is not known.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Op {
    Read(Option<Value>),
    Write(Value),
    /// A pending one that did not swap is one that never took effect.
    Swap {
        old: Value,
        new: Value,
    },
    FailedSwap(Value),
}

impl Op {
    #[inline]
    pub(super) fn parse(
        name: &str,
        args: &[Value],
        result: Option<&Value>,
    ) -> Option<Result<Self, String>> {
        Some(match (name, args) {
            ("read", []) => Ok(Self::Read(result.cloned())),
            ("write", [value]) => no_result(name, result).map(|()| Self::Write(value.clone())),
            ("cas", [old, new]) => bool_result(name, result).map(|swapped| match swapped {
                Some(false) => Self::FailedSwap(old.clone()),
                _ => Self::Swap { old: old.clone(), new: new.clone() },
            }),
            _ => return None,
        })
    }

    /// Whether a register that holds `current` allows it.
    #[inline]
    pub(super) fn fits(&self, current: &Value) -> bool {
        match self {
            Self::Read(None) | Self::Write(_) => true,
            Self::Read(Some(seen)) | Self::Swap { old: seen, .. } => seen == current,
            Self::FailedSwap(old) => old != current,
        }
    }

    #[inline]
    pub(super) fn written(&self) -> Option<&Value> {
        match self {
            Self::Write(new) => Some(new),
            Self::Swap { old, new } if old != new => Some(new),
            _ => None,
        }
    }

    /// Its effect on a register that starts at `initial`.
    pub(super) fn effect<'a>(&'a self, initial: &Value) -> Option<Effect<'a>> {
        let content = |value: &'a Value| (value != initial).then_some(value);
        match self {
            Self::Read(Some(seen)) => Some(Effect::Read(content(seen))),
            Self::Write(new) => Some(Effect::Write(content(new))),
            Self::Swap { old, new } => Some(Effect::Swap(content(old), content(new))),
            Self::Read(None) | Self::FailedSwap(_) => None,
        }
    }
}

impl Model for CasRegister {
    type Op = Op;
    type State = Value;

    #[inline]
    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        Op::parse(name, args, result).unwrap_or_else(|| {
            Err(unknown_operation(name, args, "a register has `read`, `write V` and `cas OLD NEW`"))
        })
    }

    fn initial(&self) -> Value {
        self.initial.clone()
    }

    #[inline]
    fn step(&self, current: &mut Value, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        step.require(op.fits(current))?;
        if let Some(new) = op.written() {
            current.clone_from(new);
        }
        Ok(())
    }

    #[inline]
    fn is_read_only(&self, op: &Op) -> bool {
        op.written().is_none()
    }

    fn plain_effect<'a>(&self, op: &'a Op) -> Option<Effect<'a>> {
        op.effect(&self.initial)
    }

    fn describe(&self, current: &Value) -> Option<String> {
        Some(current.to_string())
    }
}
