use ghostlin_structures::MsQueue;

use crate::waves::push_and_pop;

#[test]
fn ms_queue() {
    let queue = MsQueue::new();
    push_and_pop(|value| queue.push(value), || queue.pop());
}
