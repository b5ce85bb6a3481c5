//! Results that are kept as [`Members`], and become lists only for whoever asks.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::{History, Operation};
use crate::members::Members;
use crate::{Error, Value};

#[derive(Clone, Debug)]
pub(super) struct SetRead {
    members: Members,
    list: OnceLock<Value>,
}

impl PartialEq for SetRead {
    fn eq(&self, other: &Self) -> bool {
        self.members == other.members
    }
}

impl Eq for SetRead {}

impl History {
    /// Adds an operation that returned `members`.
    pub(crate) fn push_set_read(
        &mut self,
        operation: Operation<'_>,
        members: Members,
    ) -> Result<(), Error> {
        let op = self.len();
        self.push(operation.returning(Value::Null))?;
        self.rows[op].is_set_read = true;
        self.set_reads.insert(op, SetRead { members, list: OnceLock::new() });
        Ok(())
    }

    #[inline]
    pub(crate) fn members_of(&self, op: usize) -> Option<&Members> {
        self.rows[op].is_set_read.then(|| &self.set_reads[&op].members)
    }

    /// As [`result_of`](Self::result_of), but the history does not keep a list that this makes.
    pub(crate) fn transient_result_of(&self, op: usize) -> Option<Cow<'_, Value>> {
        match self.members_of(op) {
            Some(members) => Some(Cow::Owned(members.to_list())),
            None => self.result_of(op).map(Cow::Borrowed),
        }
    }

    #[cold]
    pub(super) fn list_of(&self, op: usize) -> &Value {
        let read = &self.set_reads[&op];
        read.list.get_or_init(|| read.members.to_list())
    }
}
