//! The Rust toolchain that the current folder uses.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use super::setup::RUST_VERSIONS;

/// The one platform that the hooks are written for.
pub const TARGET: &str = "x86_64-unknown-linux-gnu";

pub struct Toolchain {
    /// All that `rustc -vV` says.
    pub description: String,
    /// Such as `1.95.0`.
    pub release: String,
    pub sysroot: PathBuf,
}

impl Toolchain {
    /// Refuses a toolchain that the command cannot work with.
    pub fn find() -> Result<Self, String> {
        let description = ask_rustc("-vV")?;
        let field = |name| description.lines().find_map(|line| line.strip_prefix(name));
        let (host, release) = (field("host: ").unwrap_or("?"), field("release: ").unwrap_or("?"));
        if host != TARGET {
            return Err(format!(
                "`ghostlin test` runs only on {TARGET}, and this toolchain is for {host}. Run it in \
                 an x86-64 Linux container, or port the code to `ghostlin::model`, which runs anywhere"
            ));
        }
        let [oldest, newest] = RUST_VERSIONS;
        if minor_version(release) < minor_version(oldest) {
            return Err(format!(
                "`ghostlin test` needs Rust {oldest} or later, and this folder uses {release}. Try \
                 `cargo +{newest} ghostlin test`"
            ));
        }
        let sysroot = ask_rustc("--print=sysroot")?.trim_end().into();
        Ok(Self { release: release.to_owned(), description, sysroot })
    }

    /// The `library` folder of the standard library's source.
    pub fn std_source(&self) -> Result<PathBuf, String> {
        let is_library = |folder: &PathBuf| folder.join("sysroot/Cargo.toml").is_file();
        let own = self.sysroot.join("lib/rustlib/src/rust/library");
        match env::var_os("RUST_SRC_PATH").filter(|it| !it.is_empty()).map(PathBuf::from) {
            _ if is_library(&own) => Ok(own),
            Some(named) if is_library(&named) => Ok(named),
            Some(named) => Err(format!(
                "RUST_SRC_PATH is {}, which is not the `library` folder of Rust's source",
                named.display()
            )),
            None => Err(format!(
                "`ghostlin test` needs the standard library's source. Run `rustup component add \
                 rust-src`, or set RUST_SRC_PATH to the `library` folder of Rust {}",
                self.release
            )),
        }
    }

    /// Whether the user's own builds may use unstable features.
    pub fn allows_features(&self) -> bool {
        self.release.contains("nightly") || env::var_os("RUSTC_BOOTSTRAP").is_some()
    }

    /// This toolchain's program, whichever folder it is run in.
    pub fn program(&self, name: &str) -> PathBuf {
        let own = self.sysroot.join("bin").join(name);
        if own.is_file() { own } else { name.into() }
    }

    pub fn cargo(&self) -> Command {
        let mut cargo = Command::new(self.program("cargo"));
        cargo.env("RUSTC", self.program("rustc"));
        cargo
    }
}

fn minor_version(release: &str) -> Option<u32> {
    release.split('.').nth(1)?.parse().ok()
}

fn ask_rustc(question: &str) -> Result<String, String> {
    let rustc = env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
    let output = Command::new(rustc).arg(question).output();
    let output = output.map_err(|error| format!("cannot run rustc: {error}"))?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(format!("rustc failed: {}", String::from_utf8_lossy(&output.stderr).trim())),
    }
}
