//! Running cargo, and reading what it has built.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::Deserialize;

use super::Fallible;
use super::setup::Setup;
use super::toolchain::{TARGET, Toolchain};
use super::wrapper::{self, Build};
use crate::cli::progress;

/// A `compiler-artifact` message.
#[derive(Deserialize)]
struct Artifact {
    package_id: String,
    manifest_path: PathBuf,
    target: Target,
    profile: Profile,
    filenames: Vec<PathBuf>,
    executable: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
}

#[derive(Deserialize)]
struct Profile {
    test: bool,
}

#[derive(Deserialize)]
pub struct Workspace {
    pub workspace_root: PathBuf,
    pub workspace_members: Vec<String>,
    target_directory: PathBuf,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Package {
    pub name: String,
    pub version: String,
    pub folder: PathBuf,
}

/// A program that holds tests.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TestBinary {
    pub package: Package,
    /// The arguments that select it, such as `--test queue`.
    pub selector: Vec<String>,
    pub path: PathBuf,
}

pub struct Built {
    pub binaries: Vec<TestBinary>,
    /// The packages that are not the workspace's own.
    pub dependencies: Vec<Package>,
}

impl Artifact {
    fn package(&self) -> Package {
        let folder = self.manifest_path.parent().unwrap_or(Path::new("")).to_owned();
        // An id ends in `#name@version`, or in `/name#version`.
        let (url, fragment) = self.package_id.rsplit_once('#').unwrap_or_default();
        let last_segment = url.split('?').next().and_then(|path| path.rsplit('/').next());
        let (name, version) =
            fragment.split_once('@').unwrap_or((last_segment.unwrap_or_default(), fragment));
        Package { name: name.to_owned(), version: version.to_owned(), folder }
    }

    fn test_binary(&self) -> Option<TestBinary> {
        let path = self.executable.clone().filter(|_| self.profile.test)?;
        let selector = match self.target.kind.first()?.as_str() {
            kind @ ("bin" | "test" | "bench" | "example") => {
                vec![format!("--{kind}"), self.target.name.clone()]
            }
            _ => vec!["--lib".to_owned()],
        };
        Some(TestBinary { package: self.package(), selector, path })
    }
}

/// Runs a build, and shows each artifact to `visit`. Gives whether it succeeded.
fn run(command: &mut Command, mut visit: impl FnMut(Artifact)) -> io::Result<bool> {
    command.args(["--target", TARGET, "--message-format=json-render-diagnostics"]);
    let mut cargo = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
    for line in BufReader::new(cargo.stdout.take().expect("it is piped")).split(b'\n') {
        serde_json::from_slice(&line?).into_iter().for_each(&mut visit);
    }
    Ok(cargo.wait()?.success())
}

/// `cargo build` for the cache, which the flags and profiles of the user's builds do not reach.
pub fn private_build(toolchain: &Toolchain, folder: &Path, build: &Build) -> io::Result<Command> {
    let mut cargo = toolchain.cargo();
    cargo.current_dir(folder).args(["build", "--release", "--target-dir=target"]);
    for (name, _) in env::vars_os() {
        if name.to_string_lossy().starts_with("CARGO_PROFILE_") {
            cargo.env_remove(name);
        }
    }
    cargo.env("CARGO_ENCODED_RUSTFLAGS", "").env("CARGO_INCREMENTAL", "0");
    cargo.env("RUSTC_WORKSPACE_WRAPPER", "");
    build.configure(&mut cargo)?;
    Ok(cargo)
}

/// Runs a private build behind a progress bar, and copies its libraries. An error is cargo's.
pub fn build_libraries(
    mut command: Command,
    label: &str,
    crates: u64,
    destination: &Path,
) -> Result<(), String> {
    let log = command.get_current_dir().unwrap_or(destination).join("cargo.log");
    let bar = progress::bar(crates, label);
    if bar.is_hidden() {
        eprintln!("{label}");
    }
    let mut files = Vec::new();
    let mut build = || {
        let succeeded = run(command.stderr(fs::File::create(&log)?), |artifact| {
            bar.set_position(crates.min(bar.position() + 1));
            bar.set_message(artifact.target.name);
            files.extend(artifact.filenames);
        })?;
        if !succeeded {
            return Err(io::Error::other(fs::read_to_string(&log)?));
        }
        fs::create_dir_all(destination)?;
        for file in files.iter().filter(|file| file.iter().any(|part| part == TARGET)) {
            if file.extension().is_some_and(|it| it == "rlib" || it == "rmeta") {
                fs::copy(file, destination.join(file.file_name().unwrap_or_default()))?;
            }
        }
        Ok(())
    };
    build().map_err(|error: io::Error| error.to_string())
}

fn instrument(command: &mut Command, setup: &Setup, cfg_miri: bool) -> io::Result<()> {
    let (sysroot, allows_features) = (setup.sysroot.clone(), setup.toolchain.allows_features());
    wrapper::link_with(command, &setup.runtime);
    Build::Tests { sysroot, cfg_miri, allows_features }.configure(command)
}

/// Builds the tests of one file that has no dependencies, beside it.
pub fn build_alone(setup: &Setup, source: &Path) -> Fallible<TestBinary> {
    let path = source.with_extension("");
    let mut wrapper = Command::new(env::current_exe()?);
    wrapper.arg(setup.toolchain.program("rustc")).arg(source).arg("-o").arg(&path);
    instrument(wrapper.args(["--test", "--edition=2024", "--target", TARGET]), setup, true)?;
    if !wrapper.status()?.success() {
        return Err(format!("{} did not build", source.display()).into());
    }
    let folder = source.parent().unwrap_or(source).to_owned();
    Ok(TestBinary { package: Package { folder, ..Package::default() }, path, selector: Vec::new() })
}

impl Workspace {
    /// The one that the current folder, or the manifest, belongs to.
    pub fn find(toolchain: &Toolchain, manifest: Option<&Path>) -> Fallible<Self> {
        let mut cargo = toolchain.cargo();
        cargo.args(["metadata", "--no-deps", "--format-version=1"]);
        cargo.args(manifest.iter().flat_map(|path| [Path::new("--manifest-path"), path]));
        let output = cargo.output().map_err(|error| format!("cannot run cargo: {error}"))?;
        if !output.status.success() {
            let message = String::from_utf8_lossy(&output.stderr);
            return Err(message.trim().trim_start_matches("error: ").into());
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    /// Builds the selected tests, in a folder of their own below the target directory.
    pub fn build_tests(
        &self,
        setup: &Setup,
        selection: &[OsString],
        target_directory: Option<&Path>,
        cfg_miri: bool,
    ) -> Fallible<Built> {
        let mut cargo = setup.toolchain.cargo();
        cargo.args(["test", "--no-run"]).args(selection).arg("--target-dir");
        cargo.arg(target_directory.unwrap_or(&self.target_directory).join("ghostlin"));
        instrument(&mut cargo, setup, cfg_miri)?;
        // C code that a build script compiles then calls libc on entry, which the hooks notice.
        let variable = format!("CFLAGS_{}", TARGET.replace('-', "_"));
        let flags = env::var(&variable).unwrap_or_default();
        cargo.env(variable, format!("{flags} -finstrument-functions"));

        let mut built = Built { binaries: Vec::new(), dependencies: Vec::new() };
        let succeeded = run(&mut cargo, |artifact| {
            built.binaries.extend(artifact.test_binary());
            if !self.workspace_members.contains(&artifact.package_id) {
                built.dependencies.push(artifact.package());
            }
        })?;
        built.binaries.sort();
        match (succeeded, cfg_miri) {
            (true, _) => Ok(built),
            (false, true) => {
                Err("the tests did not build. If `cargo test` builds them, try --no-cfg-miri"
                    .into())
            }
            (false, false) => Err("the tests did not build".into()),
        }
    }
}
