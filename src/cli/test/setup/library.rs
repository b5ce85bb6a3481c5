//! Builds the patched standard library.

use std::fs;
use std::hash::Hash;
use std::io;
use std::path::Path;

use super::cache::{Entry, write};
use super::patch::{PATCH, RUST_VERSIONS};
use crate::cli::test::toolchain::{TARGET, Toolchain};
use crate::cli::test::wrapper::{self, Build, COMMON_FLAGS, INSTRUMENTATION};
use crate::cli::test::{Fallible, cargo};

/// About how many crates it has, for the progress bar.
const CRATES: u64 = 28;

/// All that the build depends on. The patched files stand for the version of the source.
pub fn key(toolchain: &Toolchain, source: &Path) -> Fallible<impl Hash> {
    let files = patched_files(toolchain, source)?;
    Ok((&toolchain.description, &toolchain.sysroot, files, COMMON_FLAGS, INSTRUMENTATION))
}

fn patched_files(toolchain: &Toolchain, source: &Path) -> Fallible<Vec<(&'static str, String)>> {
    let mut files = Vec::new();
    for &(path, edits) in PATCH {
        let mut text = match files.pop_if(|(last, _)| *last == path) {
            Some((_, text)) => text,
            None => fs::read_to_string(source.join(path)).unwrap_or_default(),
        };
        for edit in edits {
            text = edit.apply(path, &text).map_err(|missing| {
                let file = source.join(path);
                format!("{} has no {missing}. {}", file.display(), advice(toolchain))
            })?;
        }
        files.push((path, text));
    }
    Ok(files)
}

fn advice(toolchain: &Toolchain) -> String {
    let [oldest, newest] = RUST_VERSIONS;
    format!(
        "This release of Ghostlin knows the standard library of Rust {oldest} to {newest}, and the \
         compiler is {}. Check that the source is of the compiler's version; then update Ghostlin, \
         or run `cargo +{newest} ghostlin test`",
        toolchain.release
    )
}

/// Makes the entry a sysroot.
pub fn build(toolchain: &Toolchain, source: &Path, entry: &Entry) -> Fallible<()> {
    let library = entry.scratch.join("library");
    copy_folder(source, &library)
        .map_err(|error| format!("cannot copy {}: {error}", source.display()))?;
    for (path, text) in patched_files(toolchain, source)? {
        write(&library.join(path), text)?;
    }

    let mut command = cargo::private_build(toolchain, &library, &Build::Std)?;
    command.args(["--package=sysroot", "--features=backtrace"]);
    command.env("RUSTC_BOOTSTRAP", "1").env("__CARGO_DEFAULT_LIB_METADATA", "ghostlin");
    command.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "2").env("CARGO_PROFILE_RELEASE_DEBUG", "1");
    let libraries = wrapper::library_folder(&entry.folder);
    cargo::build_libraries(command, "Building the standard library, once", CRATES, &libraries)
        .map_err(|errors| {
            format!("the patched standard library did not build:\n{errors}\n{}", advice(toolchain))
        })?;

    // The compiler looks for its linker in the sysroot.
    let tools = toolchain.sysroot.join("lib/rustlib").join(TARGET).join("bin");
    #[cfg(unix)]
    std::os::unix::fs::symlink(tools, libraries.with_file_name("bin"))?;
    #[cfg(not(unix))]
    drop(tools);
    Ok(())
}

/// The copies are writable, whatever the originals are.
fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy_folder(&from, &to)? } else { fs::write(to, fs::read(from)?)? }
    }
    Ok(())
}
