//! Builds the hooks and the engine on the patched standard library, from the source that this
//! program carries.

use std::hash::Hash;
use std::path::{Path, PathBuf};

use super::cache::{Entry, write};
use crate::cli::test::toolchain::Toolchain;
use crate::cli::test::wrapper::Build;
use crate::cli::test::{Fallible, cargo};

/// About how many crates it has, for the progress bar.
const CRATES: u64 = 12;

/// The crates' own manifests differ between a checkout and a package, so these stand in for them.
const HOOKS_MANIFEST: &str = concat!(
    r#"
[package]
name = "ghostlin-hooks"
edition = "2024"
version = ""#,
    env!("CARGO_PKG_VERSION"),
    r#""

[workspace]

[dependencies]
ghostlin-engine.path = "engine"
"#
);

const ENGINE_MANIFEST: &str = r#"
[package]
name = "ghostlin-engine"
edition = "2024"

[dependencies]
"#;

const SHARED_DEPENDENCIES: &str = r#"
corosensei = "0.3.4"
fastrand = "2.5"
libc = "0.2"
rustc-hash = "2.1"
smallvec = { version = "1.16", features = ["union", "const_generics"] }
"#;

fn files() -> Vec<(PathBuf, Vec<u8>)> {
    let crates = [
        ("", HOOKS_MANIFEST, &ghostlin_hooks::SOURCE),
        ("engine", ENGINE_MANIFEST, &ghostlin_engine::SOURCE),
    ];
    let mut files = Vec::new();
    for (home, manifest, source) in crates {
        let home = Path::new(home);
        files.push((home.join("Cargo.toml"), [manifest, SHARED_DEPENDENCIES].concat().into()));
        let mut folders = vec![source];
        while let Some(folder) = folders.pop() {
            folders.extend(folder.dirs());
            let within = folder.files();
            files.extend(within.map(|it| (home.join("src").join(it.path()), it.contents().into())));
        }
    }
    files
}

/// All that the build depends on.
pub fn key(sysroot: &Path) -> impl Hash {
    (sysroot, files())
}

/// Fills the entry with libraries.
pub fn build(toolchain: &Toolchain, sysroot: &Path, entry: &Entry) -> Fallible<()> {
    for (path, contents) in files() {
        write(&entry.scratch.join(path), contents)?;
    }
    let build = Build::Runtime { sysroot: sysroot.to_owned() };
    let mut command = cargo::private_build(toolchain, &entry.scratch, &build)?;
    command.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "3").env("CARGO_PROFILE_RELEASE_DEBUG", "0");
    Ok(cargo::build_libraries(command, "Building the runtime, once", CRATES, &entry.folder)
        .map_err(|errors| format!("the runtime did not build:\n{errors}"))?)
}
