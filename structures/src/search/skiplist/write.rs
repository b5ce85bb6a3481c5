//! The operations that change the contents.

use std::borrow::Borrow;

use super::search::Path;
use super::{Claim, Skiplist};
use crate::backend::{Backend, Leftover, Records};
use crate::search::node::{Edge, NodeRef, Unpublished};
use crate::search::policy::Policy;
use crate::search::walk::upkeep;
use crate::sync::{Datum, Guard, Op, Retry};

/// A value to insert, or the way to make it once it is wanted.
pub(in crate::search) enum Value<V, F = fn() -> V> {
    Ready(V),
    Deferred(F),
}

impl<V, F: FnOnce() -> V> Value<V, F> {
    #[inline(always)]
    pub fn get(self) -> V {
        match self {
            Self::Ready(value) => value,
            Self::Deferred(make) => make(),
        }
    }
}

/// The entry that was written, or why none was.
pub(in crate::search) type Put<'a, K, V, B, F> =
    Result<Claim<'a, K, V, B>, Refused<'a, K, V, B, F>>;

/// A write that did not happen: the entry that stopped it, and what it would have written.
pub(in crate::search) struct Refused<'a, K, V, B: Backend, F> {
    pub current: Option<Claim<'a, K, V, B>>,
    pub key: K,
    pub value: Value<V, F>,
}

/// What [`Skiplist::consult`] found and decided.
enum Decision<'a, 'g, K, V, B: Backend> {
    WriteOver(Option<NodeRef<'g, K, V, B>>),
    Keep(Option<Claim<'a, K, V, B>>),
}

/// A conditional write's result in the log: whether it wrote, and the entry that it found.
fn outcome<K, V, B: Backend>(wrote: bool, found: Option<NodeRef<'_, K, V, B>>) -> Datum {
    Datum::List(vec![wrote.into(), found.map(NodeRef::identity).into()])
}

impl<K: Ord, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// Inserts or replaces an entry, if `accept` agrees to the value that is there at that moment.
    ///
    /// # Safety
    ///
    /// Unless `REPLACES`, `accept` never agrees to a present value. If it ever does, `K` and `V` are
    /// `Send + 'static` (invariant 9).
    #[inline]
    pub unsafe fn put<const REPLACES: bool, F: FnOnce() -> V>(
        &self,
        name: &'static str,
        key: K,
        value: Value<V, F>,
        accept: impl Fn(Option<&V>) -> bool,
    ) -> Put<'_, K, V, B, F>
    where
        B: Records<K>,
    {
        let guard = Guard::pin();
        let path = &mut self.path(&guard);
        let call = || {
            let op = self.log.call(name).with(|| B::describe(&key));
            (op.new_element(), op)
        };
        let (mut identity, mut op) = call();
        // A round that has run the caller's closure, or that gives a replacement a height of its
        // own, is not like the next.
        let keeps_node = !REPLACES && matches!(value, Value::Ready(_));
        let mut retry =
            Retry::<B>::leaving(if keeps_node { Leftover::Node } else { Leftover::Nothing });
        retry.round();
        let mut old = match self.consult(path, &key, &accept) {
            Decision::WriteOver(old) => old,
            Decision::Keep(current) => return Err(Refused::logged(op, current, key, value)),
        };
        let value = match value {
            Value::Ready(value) => value,
            // The closure may use this map, and operations on one object do not nest.
            Value::Deferred(make) => {
                drop(op);
                let value = make();
                (identity, op) = call();
                value
            }
        };

        let stature = old
            .map_or_else(|| self.new_stature(&key, path), |old| (old.height(), old.is_indexed()));
        let levels = stature.0 as u32 + u32::from(stature.1);
        let edges = |level| path.edge(level);
        // One share for each level, one for being unmarked, and one for the caller.
        let mut new = Unpublished::new((key, value), identity, levels + 2, stature, edges);
        while !self.publish(&mut new, old, path, &retry) {
            retry.round();
            old = match self.consult(path, new.node().key(), &accept) {
                Decision::WriteOver(old) => old,
                Decision::Keep(current) => {
                    let (key, value) = new.into_contents();
                    return Err(Refused::logged(op, current, key, Value::Ready(value)));
                }
            };
        }
        op.commit();
        // SAFETY: the caller's share and those of the upper levels are ours.
        let mut claim = unsafe { Claim::adopt(new.published(&guard), levels) };
        self.inspect(path.window(0).succ);
        op.returns(|| outcome(true, old));

        let _upkeep = upkeep(&self.log);
        // SAFETY: we marked `old`, so the share that it had for being unmarked is ours.
        unsafe {
            // In the index a replacement takes over the old entry, which saves a copy of its leaf.
            if self.is_indexed() {
                self.raise(&mut claim, path);
            }
            match old {
                Some(old) => self.unlink(&mut Claim::adopt(old, 1), path),
                None => self.length.add(1),
            }
            if !self.is_indexed() {
                self.raise(&mut claim, path);
            }
        }
        Ok(claim)
    }

    /// Searches for `key`, and asks `accept` about what is there.
    #[inline(always)]
    fn consult<'a: 'g, 'g>(
        &'a self,
        path: &mut Path<'g, K, V, B>,
        key: &K,
        accept: &impl Fn(Option<&V>) -> bool,
    ) -> Decision<'a, 'g, K, V, B> {
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            let found = self.search_for(path, key);
            if accept(found.map(|node| node.value())) {
                return Decision::WriteOver(found);
            }
            if let Some(current) = self.claim(found, 1) {
                return Decision::Keep(current);
            }
        }
    }

    /// Tries to put `new` on level 0: into the window, or in the place of `old`.
    #[inline(always)]
    fn publish(
        &self,
        new: &mut Unpublished<K, V, B>,
        old: Option<NodeRef<'_, K, V, B>>,
        path: &Path<'_, K, V, B>,
        attempts: &Retry<B>,
    ) -> bool {
        let Some(old) = old else {
            new.point_at(path.edge(0));
            return attempts
                .deciding(|| path.link(0).swing(path.edge(0), Edge::to(Some(new.node()))));
        };
        self.mark_upper_levels(old);
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            let next = old.base().load();
            if next.is_marked() {
                return false;
            }
            new.point_at(next);
            if retry.deciding(|| old.base().swing(next, Edge::to(Some(new.node())).marked())) {
                return true;
            }
        }
    }
}

impl<'a, K, V, B: Backend, F> Refused<'a, K, V, B, F> {
    fn logged(op: Op<B>, current: Option<Claim<'a, K, V, B>>, key: K, value: Value<V, F>) -> Self {
        op.returns(|| outcome(false, current.as_ref().map(Claim::node)));
        Self { current, key, value }
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> Option<Claim<'_, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        let guard = Guard::pin();
        let path = &mut self.path(&guard);
        let op = self.log.call("remove").with(|| B::describe(key));
        // Losing the race for a node does not mean that the key was absent: it may be replaced.
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            let Some(node) = self.search_for(path, key) else { break };
            if let Some(claim) = self.mark(node, &op) {
                op.returns(|| node.identity());
                return Some(self.finish_removal(claim, path));
            }
        }
        op.done();
        None
    }

    /// Removes this very node, unless it has been removed or replaced.
    pub fn remove_claimed(&self, claim: &Claim<'_, K, V, B>) -> bool
    where
        B: Records<K>,
    {
        let guard = Guard::pin();
        self.remove_node(claim.node(), &mut self.path(&guard)).is_some()
    }

    /// [`Self::remove_claimed`], for a node that `path` may lead to.
    pub(super) fn remove_node<'a: 'g, 'g>(
        &'a self,
        node: NodeRef<'_, K, V, B>,
        path: &mut Path<'g, K, V, B>,
    ) -> Option<Claim<'a, K, V, B>>
    where
        B: Records<K>,
    {
        let op = self.call_on("remove_entry", node);
        let claim = self.mark(node, &op);
        op.returns(|| claim.is_some());
        claim.map(|claim| self.finish_removal(claim, path))
    }

    /// Marks every level. The one thread that is first on level 0 has removed the node.
    #[inline(always)]
    fn mark(&self, node: NodeRef<'_, K, V, B>, op: &Op<B>) -> Option<Claim<'_, K, V, B>> {
        self.mark_upper_levels(node);
        node.base().mark().then(|| {
            op.commit();
            self.inspect(None);
            // SAFETY: the share that the node had for being unmarked is ours.
            unsafe { Claim::adopt(node, 1) }
        })
    }

    #[inline(always)]
    fn finish_removal<'a, 'g>(
        &'g self,
        mut claim: Claim<'a, K, V, B>,
        path: &mut Path<'g, K, V, B>,
    ) -> Claim<'a, K, V, B> {
        let _upkeep = upkeep(&self.log);
        self.length.add(-1);
        // SAFETY: the claim came from `mark`.
        unsafe { self.unlink(&mut claim, path) };
        claim
    }
}
