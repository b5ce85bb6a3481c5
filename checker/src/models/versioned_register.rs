//! The register of Jepsen's etcd test.

use rustc_hash::FxHashSet;

use super::parsing::unknown_operation;
use crate::{Model, Refusal, StateMerger, Step, Value};

/// A register whose version starts at 0, and rises by one with each write.
///
/// `write V` and `cas OLD NEW` return the version that they made, and `read` returns
/// `[VERSION, V]`. A version is null where it is not known. A `cas` that returned has swapped.
#[derive(Clone, Debug)]
pub struct VersionedRegister {
    pub initial: Value,
}

/// `None` stands for what it does not demand, or does not do.
#[derive(Clone, Debug)]
pub struct Op {
    found: Option<Value>,
    stored: Option<Value>,
    /// The version after it.
    version: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum State {
    Holds {
        version: i64,
        value: Value,
        /// Whether the last write did not say which version it made.
        is_unclaimed: bool,
    },
    /// Stands, in a search, for every state from which no order can be completed.
    Hopeless,
}

impl Model for VersionedRegister {
    type Op = Op;
    type State = State;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        let (found, stored, version) = match (name, args, result) {
            ("read", [], None | Some(Value::Null)) => (result, None, None),
            ("read", [], Some(seen)) => match seen.as_list() {
                Some([version, value]) => (Some(value), None, Some(version)),
                _ => return Err(format!("read returns [version, value], not {seen}")),
            },
            ("write", [new], _) => (None, Some(new), result),
            ("cas", [old, new], _) => (Some(old), Some(new), result),
            _ => {
                let known = "a versioned register has `read`, `write V` and `cas OLD NEW`";
                return Err(unknown_operation(name, args, known));
            }
        };
        let number = |it: &Value| it.as_int().ok_or(format!("a version is an integer, not {it}"));
        let version = version.filter(|version| !version.is_null()).map(number).transpose()?;
        Ok(Op { found: found.cloned(), stored: stored.cloned(), version })
    }

    fn initial(&self) -> State {
        State::Holds { version: 0, value: self.initial.clone(), is_unclaimed: false }
    }

    fn step(&self, state: &mut State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let State::Holds { version, value, .. } = state else { return Err(step.refuse()) };
        let version = *version + i64::from(op.stored.is_some());
        step.require(op.found.as_ref().is_none_or(|found| found == value))?;
        step.require(op.version.is_none_or(|stated| stated == version))?;
        if let Some(new) = &op.stored {
            *state =
                State::Holds { version, value: new.clone(), is_unclaimed: op.version.is_none() };
        }
        Ok(())
    }

    fn is_read_only(&self, op: &Op) -> bool {
        op.stored.is_none()
    }

    /// A write that returned a version has no place once another has made that version. So
    /// timed-out writes can only fill the gaps. Versions past the last that is named are all alike.
    fn merge_states<'a>(
        &'a self,
        ops: impl Iterator<Item = &'a Op>,
    ) -> Option<StateMerger<'a, State>> {
        let (mut claimed, mut last) = (FxHashSet::default(), 0);
        for op in ops {
            claimed.extend(op.version.filter(|_| op.stored.is_some()));
            last = last.max(op.version.unwrap_or(0));
        }
        Some(Box::new(move |state| match state {
            State::Holds { version, is_unclaimed: true, .. } if claimed.contains(version) => {
                *state = State::Hopeless;
            }
            State::Holds { version, .. } => *version = last.saturating_add(1).min(*version),
            State::Hopeless => {}
        }))
    }

    fn describe(&self, state: &State) -> Option<String> {
        let State::Holds { version, value, .. } = state else { return None };
        Some(format!("{value} at version {version}"))
    }
}

#[cfg(test)]
mod tests {
    use crate::models::testing::{assert_refused, assert_rules};

    #[test]
    fn each_write_raises_the_version_by_one() {
        let rules = [
            ("write 3 = 1; read = [1,3]", "read = [2,3]"),
            ("write 3; write 3 = 2; read = [2,3]", "read = [1,3]"),
            ("write 3 = 1; cas 3 4 = 2", "cas 4 4 = 2"),
            ("write 3 = 1; write 4 = 2", "write 4 = 3"),
            ("write 3 = 1; write 5 = ?; write 4 = 3", "write 4 = 4"),
            ("read; write 3; read = [null,3]", "read = [null,null]"),
        ];
        assert_rules("versioned-register", &rules);
        assert_refused("versioned-register", "read = 3", "returns [version, value], not 3");
    }
}
