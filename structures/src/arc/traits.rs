//! The traits that an `Arc` passes on to its value.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::error::Error;
use std::fmt;
use std::fs::File;
use std::hash::{Hash, Hasher};
use std::io::{self, IoSlice, IoSliceMut, Read, Seek, SeekFrom, Write};
#[cfg(unix)]
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
#[cfg(windows)]
use std::os::windows::io::{AsHandle, AsSocket, BorrowedHandle, BorrowedSocket};
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::Arc;
use crate::backend::Backend;

impl<T: ?Sized, B: Backend> Unpin for Arc<T, B> {}
impl<T: ?Sized + RefUnwindSafe, B: Backend> UnwindSafe for Arc<T, B> {}

impl<T: ?Sized, B: Backend> AsRef<T> for Arc<T, B> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized, B: Backend> Borrow<T> for Arc<T, B> {
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: ?Sized, B: Backend> fmt::Pointer for Arc<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&Self::as_ptr(self), f)
    }
}

/// Implements traits whose methods take `&self`, by calling the value's.
macro_rules! forward {
    ($($(#[$meta:meta])* $trait:path {
        $(fn $method:ident(&self $(, $argument:ident: $type:ty)?) -> $result:ty;)*
    })*) => {$(
        $(#[$meta])*
        impl<T: ?Sized + $trait, B: Backend> $trait for Arc<T, B> {$(
            #[inline]
            fn $method(&self $(, $argument: $type)?) -> $result {
                T::$method(self $(, $argument)?)
            }
        )*}
    )*};
}

forward! {
    fmt::Debug { fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result; }
    fmt::Display { fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result; }
    Error { fn source(&self) -> Option<&(dyn Error + 'static)>; }
    PartialEq { fn eq(&self, other: &Self) -> bool; }
    Eq {}
    PartialOrd {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering>;
        fn lt(&self, other: &Self) -> bool;
        fn le(&self, other: &Self) -> bool;
        fn gt(&self, other: &Self) -> bool;
        fn ge(&self, other: &Self) -> bool;
    }
    Ord { fn cmp(&self, other: &Self) -> Ordering; }
    #[cfg(unix)]
    AsFd { fn as_fd(&self) -> BorrowedFd<'_>; }
    #[cfg(unix)]
    AsRawFd { fn as_raw_fd(&self) -> RawFd; }
    #[cfg(windows)]
    AsHandle { fn as_handle(&self) -> BorrowedHandle<'_>; }
    #[cfg(windows)]
    AsSocket { fn as_socket(&self) -> BorrowedSocket<'_>; }
}

impl<T: ?Sized + Hash, B: Backend> Hash for Arc<T, B> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        T::hash(self, state);
    }
}

/// Implements I/O traits by calling those of `&File`.
macro_rules! forward_to_file {
    ($($trait:ident {
        $(fn $method:ident($($argument:ident: $type:ty)?) -> $result:ty;)*
    })*) => {$(
        impl<B: Backend> $trait for Arc<File, B> {$(
            fn $method(&mut self $(, $argument: $type)?) -> io::Result<$result> {
                (&**self).$method($($argument)?)
            }
        )*}
    )*};
}

forward_to_file! {
    Read {
        fn read(buffer: &mut [u8]) -> usize;
        fn read_vectored(buffers: &mut [IoSliceMut<'_>]) -> usize;
        fn read_to_end(buffer: &mut Vec<u8>) -> usize;
        fn read_to_string(buffer: &mut String) -> usize;
    }
    Write {
        fn write(buffer: &[u8]) -> usize;
        fn write_vectored(buffers: &[IoSlice<'_>]) -> usize;
        fn flush() -> ();
    }
    Seek { fn seek(position: SeekFrom) -> u64; }
}
