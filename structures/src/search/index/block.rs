//! A leaf or a branch, in one allocation of just its size: a header, the keys, and then as many
//! nodes or slots.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ops::Range;
use std::ptr::{self, NonNull};
use std::slice;

use crate::backend::{Backend, Finalizer};
use crate::search::link::{MarkedLink, MarkedPtr, Target, prefetch};
use crate::sync::{Guard, Tracker};

/// The lengths at which a block is merged with a neighbour, and at which it is split. Neither
/// leaves a block at a limit.
const LIMITS: [usize; 2] = [6, 32];
/// The least for which that holds.
const EXPLORED_LIMITS: [usize; 2] = [1, 4];

pub(super) const CACHE_LINE: usize = 64;

/// The alignment keeps blocks out of the pool, which would hold on to thousands of each length.
#[repr(C, align(16))]
pub(super) struct Header<K, B: Backend> {
    /// Stands for all of the block but its slots.
    contents: Tracker<B>,
    length: u8,
    /// 0 for a leaf.
    height: u8,
    keys: [K; 0],
}

impl<K, B: Backend> Target for Header<K, B> {
    #[cfg(target_arch = "x86_64")]
    const KEY_OFFSET: usize = 0;
}

/// A link to a block. Its mark says that it is frozen.
pub(super) type Slot<K, B> = MarkedLink<Header<K, B>, B>;
/// What a slot held at one moment.
pub(super) type Seen<'g, K, B> = MarkedPtr<'g, Header<K, B>>;
/// What goes with a key: a node in a leaf, and a child in a branch.
pub(super) type Item = NonNull<()>;

/// Keys, and an item for each.
pub(super) struct Entries<'a, K> {
    pub keys: &'a [K],
    pub items: &'a [Item],
}

impl<'a, K> Entries<'a, K> {
    pub const NONE: Self = Self { keys: &[], items: &[] };

    #[inline(always)]
    pub fn part(&self, range: Range<usize>) -> Self {
        Self { keys: &self.keys[range.clone()], items: &self.items[range] }
    }

    /// The parts of a copy that has `new` in the place of `range`.
    #[inline(always)]
    pub fn splice(&self, range: Range<usize>, new: Self) -> [Self; 3] {
        [self.part(0..range.start), new, self.part(range.end..self.keys.len())]
    }
}

/// [`Entries`] that are being gathered.
pub(super) struct Contents<K>(Vec<K>, Vec<Item>);

impl<K> Contents<K> {
    pub fn new() -> Self {
        Self(Vec::with_capacity(2 * LIMITS[1]), Vec::with_capacity(2 * LIMITS[1]))
    }

    /// # Safety
    ///
    /// An index suits `K`.
    pub unsafe fn push(&mut self, key: &K, item: Item) {
        // SAFETY: such a key may be copied.
        self.0.push(unsafe { ptr::read(key) });
        self.1.push(item);
    }

    pub fn entries(&self) -> Entries<'_, K> {
        Entries { keys: &self.0, items: &self.1 }
    }
}

/// A block that stays allocated for `'g`.
pub(super) struct Block<'g, K, B: Backend>(NonNull<Header<K, B>>, PhantomData<&'g K>);

impl<K, B: Backend> Clone for Block<'_, K, B> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, B: Backend> Copy for Block<'_, K, B> {}

impl<'g, K, B: Backend> Seen<'g, K, B> {
    /// What a slot holds that leads to `block` and is not frozen.
    #[inline(always)]
    pub fn of(block: Option<Block<'g, K, B>>) -> Self {
        Self::new(block.map_or(ptr::null_mut(), |block| block.0.as_ptr()))
    }

    /// # Safety
    ///
    /// The block that it leads to stays allocated for `'g`.
    #[inline(always)]
    pub unsafe fn block(self) -> Option<Block<'g, K, B>> {
        NonNull::new(self.unmarked().raw()).map(|header| Block(header, PhantomData))
    }
}

impl<'g, K, B: Backend> Block<'g, K, B> {
    const KEYS_OFFSET: usize = std::mem::offset_of!(Header<K, B>, keys);

    const ITEM_ALIGNMENT: usize = align_of::<(Item, Slot<K, B>)>();

    /// Where the nodes or the slots start.
    #[inline(always)]
    fn items_offset(length: usize) -> usize {
        (Self::KEYS_OFFSET + length * size_of::<K>()).next_multiple_of(Self::ITEM_ALIGNMENT)
    }

    #[inline(always)]
    fn layout(height: u8, length: usize) -> Layout {
        const { assert!(Self::ITEM_ALIGNMENT <= align_of::<Header<K, B>>()) };
        let item = if height == 0 { size_of::<Item>() } else { size_of::<Slot<K, B>>() };
        let size = (Self::items_offset(length) + length * item).max(size_of::<Header<K, B>>());
        Layout::from_size_align(size, align_of::<Header<K, B>>()).expect("a block is small")
    }

    /// A block of the entries in `parts`, which its maker must publish or free.
    ///
    /// # Safety
    ///
    /// An index suits `K`, there is an entry, and a branch's items are blocks one lower than it.
    #[inline(always)]
    pub unsafe fn new(height: u8, parts: &[Entries<'_, K>]) -> Self {
        let count = parts.iter().map(|part| part.keys.len()).sum();
        let length = u8::try_from(count).expect("a block is short");
        let header = B::allocate(Self::layout(height, count), "Block").cast::<Header<K, B>>();
        // SAFETY: the block is fresh, and has room for `count` keys and items. The keys may be copied.
        unsafe {
            header.write(Header { contents: Tracker::new(), length, height, keys: [] });
            let keys = header.byte_add(Self::KEYS_OFFSET).cast::<K>().as_ptr();
            let items = header.byte_add(Self::items_offset(count)).as_ptr();
            let mut at = 0;
            for part in parts {
                let more = part.keys.len();
                let part_items = &part.items[..more];
                keys.add(at).copy_from_nonoverlapping(part.keys.as_ptr(), more);
                if height == 0 {
                    let nodes = items.cast::<Item>();
                    nodes.add(at).copy_from_nonoverlapping(part_items.as_ptr(), more);
                } else {
                    for (at, child) in (at..).zip(part_items) {
                        let slot = Slot::new(Seen::new(child.cast().as_ptr()));
                        items.cast::<Slot<K, B>>().add(at).write(slot);
                    }
                }
                at += more;
            }
        }
        Self(header, PhantomData)
    }

    /// # Safety
    ///
    /// The item is a block that stays allocated for `'g`.
    pub unsafe fn from_item(item: Item) -> Self {
        Self(item.cast(), PhantomData)
    }

    pub fn as_item(self) -> Item {
        self.0.cast()
    }

    /// Starts to fetch as much as a typical block has, so that its lines arrive together.
    #[inline(always)]
    pub fn prefetch(self) {
        let typical = Self::layout(0, LIMITS[1] * 7 / 8).size();
        for line in 1..=typical / CACHE_LINE {
            prefetch(self.0.as_ptr().wrapping_byte_add(line * CACHE_LINE));
        }
    }

    /// Tells an engine of a read. Looking at a block from `inspect` is none.
    #[inline(always)]
    #[track_caller]
    fn watch(self) {
        // SAFETY: the block is allocated.
        unsafe { &(*self.0.as_ptr()).contents }.read();
    }

    #[inline(always)]
    pub fn height(self) -> u8 {
        // SAFETY: the block is allocated, and its header never changes.
        unsafe { (*self.0.as_ptr()).height }
    }

    #[inline(always)]
    fn len(self) -> usize {
        // SAFETY: as for `height`, and no block is empty.
        unsafe {
            let length = (*self.0.as_ptr()).length;
            std::hint::assert_unchecked(length > 0);
            length.into()
        }
    }

    #[inline(always)]
    fn limits() -> [usize; 2] {
        const { assert!(LIMITS[1] <= super::rank::MOST) };
        if B::exploring() || cfg!(miri) { EXPLORED_LIMITS } else { LIMITS }
    }

    #[inline(always)]
    pub fn scant() -> usize {
        Self::limits()[0]
    }

    #[inline(always)]
    pub fn full() -> usize {
        Self::limits()[1]
    }

    #[inline(always)]
    pub fn is_full(self) -> bool {
        self.keys().len() >= Self::full()
    }

    #[inline(always)]
    pub fn is_at_a_limit(self) -> bool {
        self.is_full() || self.len() <= Self::scant()
    }

    #[inline(always)]
    #[track_caller]
    pub fn keys(self) -> &'g [K] {
        self.watch();
        self.keys_unwatched()
    }

    /// The keys, for `inspect`, which looks at memory from outside any thread.
    #[inline(always)]
    pub fn keys_unwatched(self) -> &'g [K] {
        // SAFETY: `new` wrote them, and they never change.
        unsafe {
            slice::from_raw_parts(self.0.byte_add(Self::KEYS_OFFSET).cast().as_ptr(), self.len())
        }
    }

    #[inline(always)]
    fn items<T>(self) -> *mut [T] {
        let start = self.0.as_ptr().wrapping_byte_add(Self::items_offset(self.len()));
        ptr::slice_from_raw_parts_mut(start.cast(), self.len())
    }

    /// A branch's slots, or `None` for a leaf.
    #[inline(always)]
    pub fn slots(self) -> Option<&'g [Slot<K, B>]> {
        // SAFETY: a branch's items are slots.
        (self.height() > 0).then(|| unsafe { &*self.items() })
    }

    /// # Safety
    ///
    /// It is a leaf.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn leaf_entries(self) -> Entries<'g, K> {
        // SAFETY: a leaf's items are plain pointers, which never change.
        Entries { keys: self.keys(), items: unsafe { &*self.items() } }
    }

    /// Stops the block from changing, and adds what it then holds to `contents`.
    ///
    /// # Safety
    ///
    /// An index suits `K`.
    pub unsafe fn freeze(self, contents: &mut Contents<K>) {
        // SAFETY: such keys may be copied. A block without slots is a leaf, and no slot is empty.
        unsafe {
            contents.0.extend(self.keys().iter().map(|key| ptr::read(key)));
            let child = |slot: &Slot<K, B>| slot.freeze().block().unwrap_unchecked().as_item();
            match self.slots() {
                None => contents.1.extend(self.leaf_entries().items),
                Some(slots) => contents.1.extend(slots.iter().map(child)),
            }
        }
    }

    /// Drops the header and the slots, which only an engine's backend needs.
    unsafe fn finalize(header: NonNull<u8>) {
        let block = Self(header.cast(), PhantomData);
        // SAFETY: the caller owns the block, and does nothing more with it but free it.
        unsafe {
            if block.height() > 0 {
                block.items::<Slot<K, B>>().drop_in_place();
            }
            (&raw mut (*block.0.as_ptr()).contents).drop_in_place();
        }
    }

    /// Frees the block, but not its children, after a grace period.
    ///
    /// # Safety
    ///
    /// This thread has taken it out of the tree.
    #[inline]
    pub unsafe fn retire(self, guard: &Guard<B>) {
        let needed = needs_drop::<(Tracker<B>, Slot<K, B>)>();
        let finalizer = needed.then_some(Self::finalize as Finalizer);
        let layout = Self::layout(self.height(), self.len());
        // SAFETY: the caller's promise.
        unsafe { guard.retire_block(self.0.cast(), layout, finalizer) }
    }

    /// Frees the block at once, but not its children.
    ///
    /// # Safety
    ///
    /// Every other use of it happens before now.
    pub unsafe fn free(self) {
        let layout = Self::layout(self.height(), self.len());
        // SAFETY: the caller's promise.
        unsafe {
            Self::finalize(self.0.cast());
            B::free(self.0.cast(), layout);
        }
    }

    /// # Safety
    ///
    /// As for [`Self::free`], of the block and all below it.
    pub unsafe fn free_tree(self) {
        // SAFETY: the caller's promise, and a branch's items are slots.
        unsafe {
            if self.height() > 0 {
                for slot in &mut *self.items::<Slot<K, B>>() {
                    slot.read_mut().block().inspect(|child| child.free_tree());
                }
            }
            self.free();
        }
    }
}
