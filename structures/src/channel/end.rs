//! What a sender and a receiver both offer.

/// Implements that for `$end`, which wraps an [`End`](super::shared::End). In the examples, the end
/// is field `$field` of a new channel.
macro_rules! either_end {
    ($end:ident, $field:literal) => {
        impl<T, B: Backend> $end<T, B> {
            /// The number of messages. It is 0 at capacity 0, and once every receiver is gone.
            ///
            /// ```
            /// let ends = ghostlin_structures::channel::unbounded();
            /// ends.0.send('a').unwrap();
            #[doc = concat!("assert_eq!(ends.", $field, ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.0.len()
            }

            /// Whether [`len`](Self::len) is 0.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Whether [`len`](Self::len) is the capacity.
            pub fn is_full(&self) -> bool {
                self.0.is_full()
            }

            /// How many messages there is room for, if the channel is bounded.
            pub fn capacity(&self) -> Option<usize> {
                self.0.capacity()
            }

            /// Whether both belong to one channel.
            pub fn same_channel(&self, other: &Self) -> bool {
                self.0.same_channel(&other.0)
            }

            /// Drops it, and says whether it was the last. It serves the `ghostlin` crate, and may
            /// change in any release.
            #[doc(hidden)]
            pub fn __release(self) -> bool {
                self.0.release()
            }
        }

        impl<T, B: Backend> Clone for $end<T, B> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<T, B: Backend> std::fmt::Debug for $end<T, B> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(concat!(stringify!($end), " { .. }"))
            }
        }
    };
}
pub(super) use either_end;
