//! The papers' structural invariants, which an engine tests after every write to a link.

use std::collections::BTreeMap;

use super::node::{Edge, Link, NodeRef};
use crate::backend::Backend;

/// One value of a link. The end of a level has the address 0.
#[derive(Clone, Copy, PartialEq)]
struct Step {
    to: usize,
    marked: bool,
}

/// For each level of a tower, every value that its link has had, oldest first.
type Histories = Vec<Vec<Step>>;

/// The head, and by address the nodes that are on a level or have just left level 0.
struct Picture<'k, K> {
    head: Histories,
    nodes: BTreeMap<usize, (&'k K, Histories)>,
}

/// Under exploration, tests the structure whose head has these links. If the last write took a
/// link on level 0 off a node, that node is `displaced`: nothing behind it may have been lost.
///
/// # Safety
///
/// This thread is pinned, and `displaced` is current on level 0.
#[inline(always)]
pub(super) unsafe fn inspect<'g, K: Ord, V, B: Backend>(
    head: &'g [Link<K, V, B>],
    displaced: Option<NodeRef<'g, K, V, B>>,
) {
    // SAFETY: the caller's promise.
    B::inspect(|| unsafe { Picture::take(head, displaced) }.check());
}

impl<'k, K: Ord> Picture<'k, K> {
    /// # Safety
    ///
    /// As for [`inspect`].
    unsafe fn take<V, B: Backend>(
        head: &'k [Link<K, V, B>],
        displaced: Option<NodeRef<'k, K, V, B>>,
    ) -> Self {
        let steps = |link: &Link<K, V, B>| {
            let step = |edge: Edge<K, V, B>| Step { to: edge.address(), marked: edge.is_marked() };
            link.history().map(step).collect()
        };
        let mut nodes = BTreeMap::new();
        let starts = head.iter().map(Link::load).enumerate().chain([(0, Edge::to(displaced))]);
        for (level, mut edge) in starts {
            let mut steps_taken = 0;
            // SAFETY: each node is reached from a current one, and each level is below a height.
            unsafe {
                while let Some(node) = edge.target() {
                    nodes.entry(edge.address()).or_insert_with(|| {
                        let tower = (0..node.height()).map(|level| steps(node.link(level)));
                        (node.key_unwatched(), tower.collect())
                    });
                    steps_taken += 1;
                    if level >= node.height() || steps_taken > nodes.len() {
                        break;
                    }
                    edge = node.link(level).load();
                }
            }
        }
        Self { head: head.iter().map(steps).collect(), nodes }
    }

    fn check(&self) -> Result<(), String> {
        if self.head.iter().flatten().any(|step| step.marked) {
            return Err("the head is marked".into());
        }
        self.nodes.values().try_for_each(|(_, tower)| check_marks(tower))?;
        self.check_keysets()?;
        (0..self.head.len()).try_for_each(|level| self.check_sorted(level))
    }

    /// The nodes on a level: the address, key and mark of each.
    fn level(&self, level: usize) -> Result<Vec<(usize, &K, bool)>, String> {
        let mut chain = Vec::new();
        let mut address = newest(&self.head[level]).to;
        while let Some((key, tower)) = self.nodes.get(&address) {
            let link = tower.get(level).ok_or_else(|| format!("level {level} has a short node"))?;
            if chain.len() == self.nodes.len() {
                return Err(format!("level {level} has a cycle"));
            }
            chain.push((address, *key, newest(link).marked));
            address = newest(link).to;
        }
        Ok(chain)
    }

    fn check_sorted(&self, level: usize) -> Result<(), String> {
        let sorted = self.level(level)?.windows(2).all(|pair| {
            let [(_, key, marked), (_, next, _)] = [pair[0], pair[1]];
            key < next || (key == next && marked && level == 0)
        });
        sorted.then_some(()).ok_or_else(|| format!("level {level} is not sorted"))
    }

    /// Every key enters at the head. An unmarked node keeps those up to its own as its *keyset*
    /// and passes on the rest; a marked node passes on all; the end of the level keeps what is
    /// left. So the keysets partition the keys if the level ends, and a node off it has none.
    fn check_keysets(&self) -> Result<(), String> {
        let chain = self.level(0)?;
        let mut kept_so_far = None;
        for &(_, key, _) in chain.iter().filter(|&&(_, _, marked)| !marked) {
            if kept_so_far.replace(key) >= Some(key) {
                return Err("a node's key is outside its keyset: an earlier node keeps it".into());
            }
        }
        let stranded = self.nodes.iter().any(|(address, (_, tower))| {
            !newest(&tower[0]).marked && chain.iter().all(|(reached, ..)| reached != address)
        });
        if stranded {
            return Err("a node's key is outside its keyset: it left level 0 unmarked".into());
        }
        Ok(())
    }
}

fn newest(history: &[Step]) -> Step {
    *history.last().expect("a link starts with a value")
}

fn check_marks(tower: &Histories) -> Result<(), String> {
    for (level, history) in tower.iter().enumerate() {
        for (old, new) in history.iter().zip(history.iter().skip(1)) {
            if old.marked && !new.marked {
                return Err(format!("a mark on level {level} was undone"));
            } else if old.marked && old != new {
                return Err(format!("a marked link on level {level} changed"));
            }
        }
        if newest(&tower[0]).marked && !newest(history).marked {
            return Err(format!("a node was removed before its level {level} was marked"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each link is its history of addresses, negative when marked. Node `n` has the address `n`,
    /// and the end has 9.
    fn check(head: &[&[isize]], nodes: &[(u8, &[&[isize]])]) -> Result<(), String> {
        let step = |&to: &isize| Step { to: to.unsigned_abs() % 9, marked: to < 0 };
        let tower = |links: &[&[isize]]| -> Histories {
            links.iter().map(|link| link.iter().map(step).collect()).collect()
        };
        let nodes = (1..).zip(nodes.iter().map(|(key, links)| (key, tower(links)))).collect();
        Picture { head: tower(head), nodes }.check()
    }

    #[test]
    fn a_replacement_in_progress_is_sound() {
        let replaced = (5, &[&[9, -2][..], &[9, -9]][..]);
        assert_eq!(check(&[&[9, 1], &[9, 1]], &[replaced, (5, &[&[9]])]), Ok(()));
    }

    #[test]
    fn each_planted_fault_is_named() {
        let faults = [
            ("the head is marked", check(&[&[-9]], &[])),
            ("was undone", check(&[&[1]], &[(5, &[&[9, -9, 9]])])),
            ("marked link on level 0 changed", check(&[&[1]], &[(5, &[&[-9, -2]]), (6, &[&[9]])])),
            ("before its level 1 was marked", check(&[&[1], &[1]], &[(5, &[&[-9], &[9]])])),
            ("level 0 is not sorted", check(&[&[1]], &[(6, &[&[-2]]), (5, &[&[9]])])),
            (
                "level 1 is not sorted",
                check(&[&[1], &[2]], &[(5, &[&[2], &[9]]), (6, &[&[9], &[1]])]),
            ),
            ("a short node", check(&[&[1], &[1]], &[(5, &[&[9]])])),
            ("a cycle", check(&[&[1]], &[(5, &[&[1]])])),
            ("an earlier node keeps it", check(&[&[1]], &[(5, &[&[2]]), (5, &[&[9]])])),
            ("left level 0 unmarked", check(&[&[1, 9]], &[(5, &[&[9]])])),
        ];
        for (name, verdict) in faults {
            assert!(verdict.as_ref().is_err_and(|why| why.contains(name)), "{name}: {verdict:?}");
        }
    }
}
