use crossbeam_utils::CachePadded;
use ghostlin_structures::MsQueue;

crate::support::linked_collection_tests!(MsQueue, pop_front);

#[test]
fn the_queue_counts_its_values() {
    let mut queue = MsQueue::new();
    for length in 1..100 {
        queue.push(0);
        queue.push_mut(0);
        if length % 2 == 0 {
            queue.pop()
        } else {
            queue.pop_mut()
        };
        assert_eq!(queue.len(), length);
    }
}

#[test]
fn it_carries_no_ghost_state() {
    assert_eq!(size_of::<MsQueue<String>>(), 2 * size_of::<CachePadded<usize>>());
}
