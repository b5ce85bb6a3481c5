//! The tree's shape, which an engine tests after every write to a slot.

use super::Index;
use super::block::Block;
use crate::backend::Backend;

impl<K: Ord, N, B: Backend> Index<K, N, B> {
    /// # Safety
    ///
    /// This thread is pinned.
    #[inline(always)]
    pub(super) unsafe fn inspect(&self) {
        // SAFETY: the caller's promise.
        B::inspect(|| unsafe { self.check() });
    }

    /// Invariants 1 to 3.
    ///
    /// # Safety
    ///
    /// This thread is pinned, and no other runs meanwhile.
    pub(super) unsafe fn check(&self) -> Result<(), String> {
        // SAFETY: the caller's promise.
        unsafe { self.root.load().block().map_or(Ok(()), |root| check(root, None, None)) }
            .map_err(|fault| format!("the index has {fault}"))
    }
}

/// Tests the tree below `block`, whose keys may run from `least` up to `end`.
///
/// # Safety
///
/// All of that tree is allocated.
unsafe fn check<K: Ord, B: Backend>(
    block: Block<'_, K, B>,
    least: Option<&K>,
    end: Option<&K>,
) -> Result<(), &'static str> {
    let (keys, slots) = (block.keys_unwatched(), block.slots());
    let is_root = least.is_none() && end.is_none();
    if keys.len() > Block::<K, B>::full() || keys.len() < Block::<K, B>::scant() && !is_root {
        return Err("a block beyond its limits");
    }
    let compared = &keys[usize::from(slots.is_some() && least.is_none())..];
    if !compared.is_sorted_by(|a, b| a < b) {
        return Err("a block that is not sorted");
    }
    if compared.iter().any(|key| Some(key) < least || end.is_some_and(|end| key >= end)) {
        return Err("a key outside its block's range");
    }
    let Some(slots) = slots else { return Ok(()) };
    if least.is_some_and(|least| *least != keys[0]) {
        return Err("a branch that does not start at its least key");
    }
    slots.iter().enumerate().try_for_each(|(at, slot)| {
        // SAFETY: the caller's promise.
        let child = unsafe { slot.load().block() };
        let child = child.filter(|child| child.height() + 1 == block.height());
        let least = if at == 0 { least } else { keys.get(at) };
        // SAFETY: as above.
        unsafe {
            check(child.ok_or("leaves at different depths")?, least, keys.get(at + 1).or(end))
        }
    })
}
