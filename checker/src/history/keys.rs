//! Histories of independent objects, one for each key.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{History, Operation};
use crate::error::Place;
use crate::{Error, Value};

impl History {
    /// The parameter that makes the first argument of every operation the key of its object.
    pub(crate) const INDEPENDENT: &str = "independent";

    pub(crate) fn is_independent(&self) -> bool {
        self.parameter(Self::INDEPENDENT) == Some(&Value::Bool(true))
    }

    /// Whether it is a `kv` store whose keys can be checked as independent ones, and has no hints.
    pub(crate) fn is_a_store_in_real_time(&self) -> bool {
        self.model == "kv"
            && self.is_ordered_by_time_alone()
            && self.commits.is_empty()
            && (0..self.len()).all(|op| !self.args_of(op).is_empty())
    }

    pub(super) fn key_of(&self, op: usize) -> Option<&Value> {
        self.args_of(op).first().filter(|_| self.is_independent())
    }

    /// Whether the model expects the key among the arguments of `op`, as one with keys of its own does.
    pub(super) fn takes_key(&self, op: usize) -> bool {
        match self.model() {
            "multi-register" => self.name_of(op) != "txn",
            model => model == "kv" || model == "map",
        }
    }

    /// The arguments of `op` that its own object sees.
    pub(super) fn own_args_of(&self, op: usize) -> &[Value] {
        &self.args_of(op)[usize::from(self.key_of(op).is_some() && !self.takes_key(op))..]
    }

    /// The operations of each key of an independent history, in the order of the keys.
    pub(crate) fn operations_by_key(&self) -> Result<Vec<(&Value, Vec<u32>)>, Error> {
        if !self.is_empty() && (!self.has_times() || self.has_views() || self.has_sync()) {
            let cause = "a history of independent keys needs times, and can have no views";
            return Err(Error::new(Place::Whole, cause));
        }
        let mut keys: BTreeMap<&Value, Vec<u32>> = BTreeMap::new();
        let mut last_returns = FxHashMap::default();
        for (op, row) in self.rows.iter().enumerate() {
            let error = |cause| Error::new(self.place_of(op), cause);
            let key = self.args_of(op).first().ok_or_else(|| error("it has no key"))?;
            keys.entry(key).or_default().push(op as u32);
            // Keys are independent only as far as real time orders them.
            if self.has_ties {
                if last_returns
                    .get(&row.thread)
                    .is_some_and(|&(ret, last_key)| ret >= row.call && last_key != key)
                {
                    return Err(error(
                        "it is called no later than its thread's return from another key",
                    ));
                }
                last_returns.extend(row.returned.then_some((row.thread, (row.ret, key))));
            }
        }
        Ok(keys.into_iter().collect())
    }

    /// The history of the one object that `ops` are on. Hints are left out.
    pub(crate) fn of_one_key(&self, ops: &[u32]) -> Result<Self, Error> {
        let mut part = self.header();
        part.parameters.retain(|(name, _)| name != Self::INDEPENDENT);
        part.jepsen.clone_from(&self.jepsen);
        part.reserve(ops.len());
        let mut threads: Vec<usize> = ops.iter().map(|&op| self.thread_of(op as usize)).collect();
        threads.sort_unstable();
        threads.dedup();
        part.thread_names
            .extend(threads.iter().map(|&thread| self.thread_name(thread)).enumerate());

        for op in ops.iter().map(|&op| op as usize) {
            let row = self.rows[op];
            let thread = threads.partition_point(|&thread| thread < row.thread as usize);
            let operation = Operation {
                result: self.results[op].clone(),
                line: self.lines.get(op).copied(),
                ..Operation::new(thread, self.name_of(op), self.own_args_of(op))
                    .times(row.call, row.ret)
                    .continuing(self.continues(op))
            };
            match self.members_of(op) {
                Some(members) => part.push_set_read(operation, members.clone()),
                None => part.push(operation),
            }?;
        }
        Ok(part)
    }
}
