//! Arguments: the numbers that scenarios give them, and the types that those numbers become.

use std::ops::RangeInclusive;

/// Which values an argument takes in generated scenarios and in stress runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Arg {
    /// A positive value that no other call uses, as suits an element.
    Fresh,
    /// Any value in the range, as suits a key. Scenarios use only its first three, so that calls
    /// collide. A scenario that is written out may use any value.
    Among(RangeInclusive<i64>),
}

/// A type that a scenario's number can stand for. Different numbers should give different values.
///
/// ```
/// #[derive(Debug)]
/// struct Job(i64);
///
/// impl ghostlin::harness::Argument for Job {
///     fn from_number(number: i64) -> Self {
///         Self(number)
///     }
/// }
/// ```
pub trait Argument {
    /// The value that `number` stands for.
    fn from_number(number: i64) -> Self;
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        /// Panics if the number is out of range.
        impl Argument for $integer {
            fn from_number(number: i64) -> Self {
                Self::try_from(number).unwrap_or_else(|_| {
                    panic!("the argument {number} does not fit in `{}`", stringify!($integer))
                })
            }
        }
    )*};
}
integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

/// 0 is false. Use it with `Arg::Among(0..=1)`.
impl Argument for bool {
    fn from_number(number: i64) -> Self {
        number != 0
    }
}

/// The number in decimal.
impl Argument for String {
    fn from_number(number: i64) -> Self {
        number.to_string()
    }
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<T: Argument> Argument for $pointer {
            fn from_number(number: i64) -> Self {
                Self::new(T::from_number(number))
            }
        }
    )*};
}
pointers!(Box<T>, std::sync::Arc<T>);

/// The `N` arguments of an operation: `()`, one [`Argument`], or a tuple of up to four. This trait
/// is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list of {N} arguments",
    note = "take `()` for no `Arg`, a type that implements `Argument` for one, and a tuple for more"
)]
pub trait Arguments<const N: usize>: FromNumbers<N> {}

pub trait FromNumbers<const N: usize> {
    /// There are `N` numbers.
    fn from_numbers(numbers: &[i64]) -> Self;
}

impl Arguments<0> for () {}

impl FromNumbers<0> for () {
    fn from_numbers(_: &[i64]) {}
}

impl<T: Argument> Arguments<1> for T {}

impl<T: Argument> FromNumbers<1> for T {
    fn from_numbers(numbers: &[i64]) -> Self {
        T::from_number(numbers[0])
    }
}

macro_rules! tuple {
    ($count:literal: $($item:ident $index:literal),*) => {
        impl<$($item: Argument),*> Arguments<$count> for ($($item,)*) {}

        impl<$($item: Argument),*> FromNumbers<$count> for ($($item,)*) {
            fn from_numbers(numbers: &[i64]) -> Self {
                ($($item::from_number(numbers[$index]),)*)
            }
        }
    };
}
tuple!(2: A 0, B 1);
tuple!(3: A 0, B 1, C 2);
tuple!(4: A 0, B 1, C 2, D 3);
