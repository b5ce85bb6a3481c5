use ghostlin_structures::SegQueue;

use crate::waves::push_and_pop;

#[test]
fn seg_queue() {
    let queue = SegQueue::new();
    push_and_pop(|value| queue.push(value), || queue.pop());
}
