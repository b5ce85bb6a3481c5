use ghostlin_structures::TreiberStack;

crate::support::linked_collection_tests!(TreiberStack, pop_back);

#[test]
fn it_carries_no_ghost_state() {
    assert_eq!(size_of::<TreiberStack<String>>(), size_of::<usize>());
}
