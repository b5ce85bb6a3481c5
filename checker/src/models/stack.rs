//! Stacks.

use super::container::container;

/// Last in, first out: `push V`, `pop`, `is_empty` and `len`.
///
/// A pop must synchronise with the push whose value it takes. An empty pop returns null.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stack;

container!(Stack, Discipline::Lifo, Items::push_front, "top");
