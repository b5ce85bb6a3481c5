use ghostlin_structures::TreiberStack;

use crate::waves::push_and_pop;

#[test]
fn treiber_stack() {
    let stack = TreiberStack::new();
    push_and_pop(|value| stack.push(value), || stack.pop());
}
