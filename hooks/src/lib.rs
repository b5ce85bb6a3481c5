//! What a crate's tests call once `ghostlin test` has instrumented them.
//!
//! Use it through that command. Only the [`protocol`] is public, and it may change in any release.
//! The rest is reached through symbols that the compiler, the patched standard library and the
//! dynamic linker refer to, and exists only on x86-64 Linux.

#[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
mod linked;
pub mod protocol;

/// This crate's `src` folder.
#[cfg(feature = "source")]
pub static SOURCE: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");

/// The file that the patched standard library shares with this crate.
#[cfg(feature = "source")]
pub const OPERATION_SOURCE: &str = include_str!("linked/calls/operation.rs");
