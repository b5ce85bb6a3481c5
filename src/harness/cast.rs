//! Which thread has which role.

use super::description::{Description, Operation};
use super::scenario::{Scenario, ScenarioError};

/// The role of each thread of a parallel part, if it has one.
#[derive(Clone, Debug)]
pub(super) struct Cast(Vec<Option<usize>>);

impl Cast {
    /// A thread has the role whose operations it calls.
    pub fn of_scenario(
        description: &Description,
        scenario: &Scenario,
    ) -> Result<Self, ScenarioError> {
        let mut roles = Vec::new();
        for (thread, calls) in scenario.threads.iter().enumerate() {
            let mut own = calls.iter().filter_map(|call| {
                description.operation(call.name())?.role.map(|role| (role, call.name()))
            });
            let first = own.next();
            if let Some(((role, call), (other, other_call))) =
                first.and_then(|first| Some((first, own.find(|next| next.0 != first.0)?)))
            {
                let [role, other] = [role, other].map(|role| description.roles[role].name);
                return Err(ScenarioError(format!(
                    "thread {thread} has two roles: `{call}` belongs to `{role}`, and `{other_call}` to `{other}`"
                )));
            }
            roles.push(first.map(|(role, _)| role));
        }
        let cast = Self(roles);
        for (index, role) in description.roles.iter().enumerate() {
            let (count, most) = (cast.threads_of(Some(index)).count(), role.threads);
            if count > most {
                let (name, plural) = (role.name, if most == 1 { "" } else { "s" });
                return Err(ScenarioError(format!(
                    "the role `{name}` allows {most} thread{plural}, and the scenario gives it {count}"
                )));
            }
        }
        Ok(cast)
    }

    /// Deals the roles round, for as long as they have room, but none that only does maintenance.
    pub fn dealt(description: &Description, threads: usize) -> Self {
        let only_maintains = |role| {
            let mut own =
                description.operations.iter().filter(|it| it.role == Some(role)).peekable();
            own.peek().is_some() && own.all(|operation| operation.is_maintenance)
        };
        let roles = || description.roles.iter().enumerate().filter(|it| !only_maintains(it.0));
        let rounds = (0..threads).flat_map(|round| roles().filter(move |it| round < it.1.threads));
        let dealt = rounds.map(|(role, _)| Some(role));
        Self(dealt.chain(std::iter::repeat(None)).take(threads).collect())
    }

    /// Adds a thread.
    pub fn add(&mut self, role: Option<usize>) {
        self.0.push(role);
    }

    /// The parallel threads that have `role`. `None` stands for any.
    pub fn threads_of(&self, role: Option<usize>) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |&thread| role.is_none() || self.0[thread] == role)
    }

    /// The thread of the set-up and the final part, which comes last, may call anything.
    pub fn allows(&self, thread: usize, operation: &Operation) -> bool {
        operation.role.is_none() || self.0.get(thread).is_none_or(|&own| own == operation.role)
    }

    /// How many threads the parallel part has.
    pub fn threads(&self) -> usize {
        self.0.len()
    }
}
