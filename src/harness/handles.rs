//! Structures that come as two handles, such as the ends of a channel.

use parking_lot::Mutex;

use super::builder::Builder;

/// Two handles on one structure, which need not be `Sync`. Each goes to a role, as the state of its
/// threads.
///
/// ```
/// use ghostlin::harness::{Arg, Handles, Harness, RealThreads, Scenarios};
///
/// let channel = Harness::of(|| Handles::from(std::sync::mpsc::channel()), "queue")
///     .clones_of_first("sender")
///     .call_with("push", [Arg::Fresh], |_, sender, value: u8| sender.send(value).unwrap())
///     .second("receiver")
///     .call_with("pop", [], |_, receiver, ()| receiver.try_recv().ok())
///     .build();
/// let scenario = "push 1 { push 2 | push 3 | pop } pop".parse()?;
/// channel.run(&scenario, &RealThreads::rounds(10))?.assert_passed();
/// # Ok::<(), ghostlin::harness::ScenarioError>(())
/// ```
pub struct Handles<A, B>(Undealt<A>, Undealt<B>);

impl<A, B> From<(A, B)> for Handles<A, B> {
    fn from((first, second): (A, B)) -> Self {
        Self(Undealt(Some(first).into()), Undealt(Some(second).into()))
    }
}

struct Undealt<H>(Mutex<Option<H>>);

impl<H> Undealt<H> {
    fn take(&self) -> H {
        self.0.lock().take().expect("a handle goes to one role only")
    }

    /// The last thread gets the original, so that the threads hold every handle that there is.
    fn share(&self, is_last: bool) -> H
    where
        H: Clone,
    {
        let handle = self.take();
        *self.0.lock() = (!is_last).then(|| handle.clone());
        handle
    }
}

impl<A: Send + 'static, B: Send + 'static, T: Send + 'static> Builder<Handles<A, B>, T> {
    /// Starts a [role](Self::role) of one thread, whose state is the first handle.
    pub fn first(self, role: &'static str) -> Builder<Handles<A, B>, A> {
        self.role(role, 1).deal(|handles, _| handles.0.take())
    }

    /// Starts a [role](Self::role) of one thread, whose state is the second handle.
    pub fn second(self, role: &'static str) -> Builder<Handles<A, B>, B> {
        self.role(role, 1).deal(|handles, _| handles.1.take())
    }

    /// Starts a [role](Self::role) of any number of threads, each with a clone of the first handle.
    pub fn clones_of_first(self, role: &'static str) -> Builder<Handles<A, B>, A>
    where
        A: Clone,
    {
        self.role(role, usize::MAX).deal(|handles, is_last| handles.0.share(is_last))
    }

    /// Starts a [role](Self::role) of any number of threads, each with a clone of the second handle.
    pub fn clones_of_second(self, role: &'static str) -> Builder<Handles<A, B>, B>
    where
        B: Clone,
    {
        self.role(role, usize::MAX).deal(|handles, is_last| handles.1.share(is_last))
    }
}

impl<A, B> std::fmt::Debug for Handles<A, B> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Handles { .. }")
    }
}
