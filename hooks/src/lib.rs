//! What a crate's tests call once `ghostlin test` has instrumented them.
//!
//! Use it through that command. What is public may change in any release: the [`protocol`] is for
//! the command, and [`guest`] for Ghostlin's harness. The rest is reached through symbols that the
//! compiler, the patched standard library and the dynamic linker refer to, and is compiled only
//! into that command's builds.

pub mod guest;
pub mod protocol;

cfg_select! {
    all(
        any(ghostlin, test, clippy),
        target_os = "linux",
        target_arch = "x86_64",
        target_env = "gnu"
    ) => {
        mod linked;
        use linked::client as backend;
    }
    _ => {
        mod absent;
        use absent as backend;
    }
}

/// This crate's `src` folder.
#[cfg(feature = "source")]
pub static SOURCE: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");

/// The file that the patched standard library shares with this crate.
#[cfg(feature = "source")]
pub const OPERATION_SOURCE: &str = include_str!("linked/calls/operation.rs");
