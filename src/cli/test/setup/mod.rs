//! Builds the patched standard library and the runtime, once for each toolchain, and proves them.

mod cache;
mod library;
mod patch;
mod proof;
mod runtime;

use std::path::PathBuf;

pub use patch::RUST_VERSIONS;

use self::cache::Cache;
use super::Fallible;
use super::toolchain::Toolchain;

/// What tests are built with.
pub struct Setup {
    pub toolchain: Toolchain,
    /// Holds the patched standard library.
    pub sysroot: PathBuf,
    /// Holds the hooks, the engine and their dependencies.
    pub runtime: PathBuf,
}

impl Setup {
    /// Takes from the cache what is there, and builds the rest.
    pub fn prepare(toolchain: Toolchain) -> Fallible<Self> {
        let source = toolchain.std_source()?;
        let cache = Cache::open()?;
        let sysroot = cache.entry("std", library::key(&toolchain, &source)?, |entry| {
            library::build(&toolchain, &source, entry)
        })?;
        let runtime = cache.entry("runtime", runtime::key(&sysroot), |entry| {
            runtime::build(&toolchain, &sysroot, entry)
        })?;
        let setup = Self { toolchain, sysroot, runtime };
        cache.entry("proof", (&setup.runtime, proof::TESTS), |entry| proof::run(&setup, entry))?;
        Ok(setup)
    }
}
