//! The tree at its real size, on one thread. Engines explore it with small blocks.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::num::NonZero;

use super::*;
use crate::Native;

type Tree = Index<u32, (), Native>;

/// The index never looks into a node, so any address will do.
fn node(number: usize) -> NonNull<()> {
    crate::compat::dangling_at(NonZero::<usize>::MIN.saturating_add(number))
}

#[test]
fn only_plain_keys_suit_it() {
    assert!(suits::<u64>() && suits::<i8>() && suits::<char>());
    assert!(bits(&3_u8) < bits(&4_u8) && bits(&-4_i64) < bits(&-3_i64) && bits(&"").is_none());
    assert!(!suits::<Cell<u64>>() && !suits::<&u64>() && !suits::<(u32,)>() && !suits::<String>());
}

#[test]
fn it_agrees_with_btree_map_as_it_grows_and_shrinks() {
    const KEYS: u32 = 3_000;
    let (tree, mut model) = (Tree::new(), BTreeMap::new());
    let mut random = fastrand::Rng::with_seed(1);
    let mut shuffled: Vec<_> = (0..KEYS).collect();
    random.shuffle(&mut shuffled);
    let orders = [(0..KEYS).collect(), (0..KEYS).rev().collect(), shuffled];
    for (filling, emptying) in [(0, 0), (1, 2), (2, 1)] {
        let fills = orders[filling].iter().chain(&orders[2][..500]).map(|&key| (key, true));
        let steps = fills.chain(orders[emptying].iter().map(|&key| (key, false)));
        let (mut tallest, mut followed) = (0, 0);
        for (step, (key, is_put)) in steps.enumerate() {
            let (guard, new) = (Guard::pin(), is_put.then(|| node(step)));
            let old = match new {
                Some(new) => model.insert(key, new),
                None => model.remove(&key),
            };
            let (bound, wanted) = (random.u32(..=KEYS), random.usize(1..60));
            let accept = |node: NonNull<()>| (node.addr().get() % wanted == 0).then_some(node);
            // SAFETY: we are pinned, on the only thread, and an index suits the keys.
            unsafe {
                assert_eq!(tree.update(&key, |_| new, &guard), [old, new]);
                assert_eq!(
                    tree.nearest(Expect::Anywhere, |&key| key < bound, accept),
                    model.range(..bound).rev().find_map(|(_, &node)| accept(node))
                );
                let following = model.range(bound + 1..).map(|(_, &node)| node);
                assert!(tree.following(&bound).zip(following).all(|(ours, node)| ours == node));
                followed += tree.following(&bound).count();
                if step % 16 == 0 {
                    assert_eq!(tree.check(), Ok(()));
                }
                tallest = tree.root.load().block().map_or(0, Block::height).max(tallest);
            }
        }
        assert_eq!((tallest, tree.root.load().address()), (2, 0));
        assert!(followed > KEYS as usize);
    }
}

#[test]
fn each_planted_fault_is_named() {
    fn block(height: u8, keys: &[u32], items: &[Item]) -> Item {
        // SAFETY: an index suits the keys, and the callers' branches have blocks for items.
        unsafe { Block::<_, Native>::new(height, &[Entries { keys, items }]) }.as_item()
    }
    let leaf = |keys: &[u32]| block(0, keys, &vec![node(0); keys.len()]);
    let from = |first: u32| [0, 1, 2, 3, 4, 5].map(|step| first + step);
    let branch = |first: u32, least: u32| {
        let mut keys = from(0).map(|step| first + 10 * step);
        let leaves = keys.map(|first| leaf(&from(first)));
        keys[0] = least;
        block(1, &keys, &leaves)
    };
    let faults = [
        ("not sorted", leaf(&[2, 1])),
        ("beyond its limits", block(1, &[0, 10], &[leaf(&from(0)), leaf(&[10])])),
        ("outside its block's range", block(1, &[0, 5], &[leaf(&from(0)), leaf(&from(10))])),
        ("outside its block's range", block(1, &[0, 11], &[leaf(&from(0)), leaf(&from(10))])),
        ("at different depths", block(2, &[0, 100], &[branch(0, 0), leaf(&from(100))])),
        ("at its least key", block(2, &[0, 99], &[branch(0, 0), branch(100, 100)])),
    ];
    for (name, root) in faults {
        let mut tree = Tree::new();
        tree.root.write_mut(Seen::new(root.cast().as_ptr()));
        // SAFETY: the tree is ours alone.
        let verdict = unsafe { tree.check() };
        assert!(verdict.as_ref().is_err_and(|why| why.contains(name)), "{name}: {verdict:?}");
        tree.clear();
    }
}
