//! Which accesses a thread makes early, in terms that hold from one run to the next, and as text.

use std::fmt;
use std::str::FromStr;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed};

use crate::model::{LocationId, Memory, MessageId};

/// The accesses, in program order. As text they are joined by dots, as in `l2r0a.l3w1`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Plan(pub(super) Vec<EarlyAccess>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct EarlyAccess {
    pub target: Target,
    pub reads: Option<Value>,
    pub writes: Option<Value>,
    pub acquires: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    Location(LocationId),
    /// An atomic of unmodified code that has had no access yet, and so no location.
    Address(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Bits(u64),
    /// That of an earlier message. An address may be another in the next run.
    Of(MessageId),
}

impl EarlyAccess {
    pub fn order(&self) -> Ordering {
        if self.acquires { Acquire } else { Relaxed }
    }

    /// What it reads and what it writes, unless the plan is another program's.
    pub fn values(&self, memory: &Memory) -> Option<[Option<u64>; 2]> {
        let bits = |value| match value {
            None => Some(None),
            Some(Value::Bits(bits)) => Some(Some(bits)),
            Some(Value::Of(id)) => Some(Some(memory.messages.get(id as usize)?.value)),
        };
        Some([bits(self.reads)?, bits(self.writes)?])
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, access) in self.0.iter().enumerate() {
            f.write_str(if index > 0 { "." } else { "" })?;
            match access.target {
                Target::Location(location) => write!(f, "l{location}")?,
                Target::Address(address) => write!(f, "n{address}")?,
            }
            for (letter, value) in [('r', access.reads), ('w', access.writes)] {
                match value {
                    Some(Value::Bits(bits)) => write!(f, "{letter}{bits}")?,
                    Some(Value::Of(id)) => write!(f, "{letter}m{id}")?,
                    None => {}
                }
            }
            f.write_str(if access.acquires { "a" } else { "" })?;
        }
        Ok(())
    }
}

impl FromStr for Plan {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        text.split('.').map(parse_access).collect::<Option<_>>().map(Self).ok_or(())
    }
}

fn parse_access(text: &str) -> Option<EarlyAccess> {
    /// Takes the value after `letter` off the end of the text.
    fn split(text: &str, letter: char) -> Option<(&str, Option<Value>)> {
        let Some((rest, value)) = text.split_once(letter) else { return Some((text, None)) };
        let value = match value.strip_prefix('m') {
            Some(id) => Value::Of(id.parse().ok()?),
            None => Value::Bits(value.parse().ok()?),
        };
        Some((rest, Some(value)))
    }

    let (rest, acquires) = text.strip_suffix('a').map_or((text, false), |rest| (rest, true));
    let (rest, writes) = split(rest, 'w')?;
    let (rest, reads) = split(rest, 'r')?;
    let target = match rest.split_at_checked(1)? {
        ("l", location) => Target::Location(location.parse().ok()?),
        ("n", address) => Target::Address(address.parse().ok()?),
        _ => return None,
    };
    let is_access = reads.is_some() || writes.is_some() && !acquires;
    is_access.then_some(EarlyAccess { target, reads, writes, acquires })
}

#[test]
fn a_plan_is_read_back_from_its_text() {
    for text in ["l3w1", "l2r0a.n4096rm7wm2.l0r5w18446744073709551615a"] {
        assert_eq!(text.parse::<Plan>().map(|plan| plan.to_string()).as_deref(), Ok(text));
    }
    for text in ["", "l3", "l3w1a", "x3w1", "l3w", "l3w1.", "l3w1r1", "é"] {
        assert_eq!(text.parse::<Plan>(), Err(()), "{text}");
    }
}
