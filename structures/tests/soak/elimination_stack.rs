use ghostlin_structures::EliminationStack;

use crate::waves::push_and_pop;

#[test]
fn elimination_stack() {
    let stack = EliminationStack::new();
    push_and_pop(|value| stack.push(value), || stack.pop());
}
