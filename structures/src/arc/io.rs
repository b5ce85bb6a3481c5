//! The traits of files and sockets that an `Arc` passes on to its value.

use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut, Read, Seek, SeekFrom, Write};
#[cfg(unix)]
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
#[cfg(windows)]
use std::os::windows::io::{AsHandle, AsSocket, BorrowedHandle, BorrowedSocket};

use super::Arc;
use super::traits::forward;
use crate::backend::Backend;

forward! {
    #[cfg(unix)]
    AsFd { fn as_fd(&self) -> BorrowedFd<'_>; }
    #[cfg(unix)]
    AsRawFd { fn as_raw_fd(&self) -> RawFd; }
    #[cfg(windows)]
    AsHandle { fn as_handle(&self) -> BorrowedHandle<'_>; }
    #[cfg(windows)]
    AsSocket { fn as_socket(&self) -> BorrowedSocket<'_>; }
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
