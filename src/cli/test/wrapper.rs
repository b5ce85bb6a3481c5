//! This program as cargo's `RUSTC_WRAPPER`: it adds the instrumentation and links the hooks.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, iter};

use ghostlin_hooks::protocol::STD_ROOT;
use serde::{Deserialize, Serialize};

use super::toolchain::TARGET;

/// Holds the [`Build`], and so makes this program a wrapper.
const BUILD_VARIABLE: &str = "GHOSTLIN_BUILD";
/// Holds the folder of the runtime's libraries.
const RUNTIME_VARIABLE: &str = "GHOSTLIN_RUNTIME";

/// What every crate gets. Thread-locals go through a function, so that each modelled thread has its
/// own. Frame pointers give the stacks in reports.
pub const COMMON_FLAGS: &[&str] =
    &["-Ztls-model=emulated", "-Cforce-frame-pointers=yes", "-Clto=off", "-Cstrip=none"];

/// Calls a hook before every plain access. AddressSanitizer's pass is used, with all its own checks
/// off, since ThreadSanitizer's skips accesses of odd sizes. The attributes keep the optimiser from
/// adding loads that the program does not have.
pub const INSTRUMENTATION: &[&str] = &[
    "-Cpasses=forceattrs asan",
    "-Cllvm-args=-force-attribute=sanitize_address -force-attribute=sanitize_thread",
    "-Cllvm-args=-asan-instrumentation-with-call-threshold=0",
    "-Cllvm-args=-asan-memory-access-callback-prefix=__ghostlin_",
    "-Cllvm-args=-asan-opt=0 -asan-use-stack-safety=0 -asan-instrument-atomics=0",
    "-Cllvm-args=-asan-stack=0 -asan-globals=0",
    "-Cllvm-args=-asan-constructor-kind=none -asan-guard-against-version-mismatch=0",
    // So that a report shows each function under its own name.
    "-Zmerge-functions=disabled",
];

/// Ghostlin's own crates, where a test depends on them, each with its optimisation. They run only as
/// the host, and are not instrumented. Below level 2 they would share their generic functions.
const HOST_CRATES: [(&str, &str); 4] = [
    ("ghostlin_engine", "-Copt-level=3"),
    ("ghostlin_hooks", "-Copt-level=3"),
    ("ghostlin_checker", "-Copt-level=2"),
    ("ghostlin", "-Copt-level=2"),
];

/// What cargo is building.
#[derive(Serialize, Deserialize)]
pub enum Build {
    Std,
    /// The hooks and the engine, which are not instrumented.
    Runtime {
        sysroot: PathBuf,
    },
    Tests {
        sysroot: PathBuf,
        cfg_miri: bool,
        allows_features: bool,
    },
}

impl Build {
    /// Makes `cargo` compile through this program.
    pub fn configure(&self, cargo: &mut Command) -> io::Result<()> {
        cargo.env("RUSTC_WRAPPER", env::current_exe()?);
        cargo.env(BUILD_VARIABLE, serde_json::to_string(self)?);
        Ok(())
    }

    fn flags(&self, call: &Call) -> io::Result<Vec<OsString>> {
        let mut flags: Vec<OsString> = COMMON_FLAGS.iter().map(Into::into).collect();
        let mut add = |more: &[&str]| flags.extend(more.iter().map(Into::into));
        let name = call.value("--crate-name").unwrap_or_default();
        let host = HOST_CRATES.iter().find(|it| it.0 == name && !call.links()).map(|it| it.1);
        let is_optimised =
            call.texts().any(|it| it.starts_with("opt-level=") && it != "opt-level=0");
        // Without link-time optimisation, little is inlined from one unit into another.
        if is_optimised || host.is_some() {
            add(&["-Ccodegen-units=1"]);
        }
        match self {
            Self::Std => {
                let folder = env::current_dir()?;
                let shown = if folder.ends_with("library") { "library" } else { name };
                add(&[&format!("--remap-path-prefix={}={STD_ROOT}{shown}", folder.display())]);
                add(&["-Zforce-unstable-if-unmarked", "--cap-lints=allow"]);
                if name != "compiler_builtins" {
                    add(INSTRUMENTATION);
                }
            }
            Self::Runtime { sysroot } => {
                flags.extend(["--cfg=ghostlin".into(), "--sysroot".into(), sysroot.into()]);
            }
            Self::Tests { sysroot, .. } if let Some(level) = host => {
                add(&["--cfg=ghostlin", level, "-Cdebuginfo=0", "-Cdebug-assertions=off"]);
                flags.extend(["--sysroot".into(), sysroot.into()]);
            }
            Self::Tests { sysroot, cfg_miri, allows_features } => {
                add(INSTRUMENTATION);
                add(&["--cfg=ghostlin"]);
                if call.value("--check-cfg").is_some() {
                    add(&["--check-cfg=cfg(ghostlin)"]);
                }
                if *cfg_miri {
                    add(&["--cfg=miri"]);
                }
                // A build script's probe must not take the compiler for a nightly one. Crates
                // themselves do, under `cfg(miri)`.
                if !allows_features && !call.has("--error-format=json") {
                    add(&["-Zallow-features="]);
                }
                if !call.has("debuginfo=2") {
                    add(&["-Cdebuginfo=1"]);
                }
                add(&["-Csplit-debuginfo=off"]);
                if call.has("--test") {
                    // Statics then have the same addresses in every process, as a replay needs.
                    add(&["-Crelocation-model=static", "-Crelro-level=full"]);
                }
                flags.extend(["--sysroot".into(), sysroot.into()]);
                if call.links() {
                    flags.extend(runtime_flags(sysroot)?);
                }
            }
        }
        Ok(flags)
    }
}

/// Says which runtime the tests are linked with.
pub fn link_with(cargo: &mut Command, runtime: &Path) {
    cargo.env(RUNTIME_VARIABLE, runtime);
}

/// Where a sysroot keeps its libraries.
pub fn library_folder(sysroot: &Path) -> PathBuf {
    sysroot.join("lib/rustlib").join(TARGET).join("lib")
}

/// The runtime goes to the linker and is hidden from the compiler, which would otherwise reuse its
/// uninstrumented copies of generic functions. A test that depends on the hooks has named its own copy
/// first, and the linker takes that. Std is named again for linkers that read in order.
fn runtime_flags(sysroot: &Path) -> io::Result<Vec<OsString>> {
    let mut arguments = vec!["-Wl,--start-group".into()];
    let runtime = env::var_os(RUNTIME_VARIABLE).map(PathBuf::from);
    for folder in runtime.into_iter().chain([library_folder(sysroot)]) {
        let mut files =
            fs::read_dir(folder)?.map(|file| Ok(file?.path())).collect::<io::Result<Vec<_>>>()?;
        files.retain(|file| file.extension().is_some_and(|it| it == "rlib"));
        files.retain(|file| !file.to_string_lossy().contains("libpanic_abort-"));
        files.sort();
        arguments.extend(files.into_iter().map(PathBuf::into_os_string));
    }
    arguments.extend(["-lc", "-lm", "-lgcc_s", "-Wl,--end-group"].map(OsString::from));
    let flag = |argument| ["-Clink-arg=".into(), argument].into_iter().collect();
    Ok(arguments.into_iter().map(flag).collect())
}

/// The compiler's arguments.
struct Call(Vec<OsString>);

impl Call {
    fn texts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|argument| argument.to_str().unwrap_or_default())
    }

    fn has(&self, argument: &str) -> bool {
        self.texts().any(|it| it == argument)
    }

    fn values(&self, option: &str) -> impl Iterator<Item = &str> {
        let pairs = self.texts().zip(self.texts().skip(1).chain(iter::once("")));
        pairs.filter_map(move |(this, next)| match this.strip_prefix(option)? {
            "" => Some(next),
            rest => rest.strip_prefix('='),
        })
    }

    fn value(&self, option: &str) -> Option<&str> {
        self.values(option).next()
    }

    fn links(&self) -> bool {
        let mut types = self.values("--crate-type").peekable();
        types.peek().is_none() || types.any(|it| matches!(it, "bin" | "cdylib" | "dylib"))
    }

    /// Has cargo build this crate again when the library or the runtime is another.
    fn note_dependencies(&self) -> io::Result<()> {
        let suffix = self.texts().find_map(|it| it.strip_prefix("extra-filename="));
        let Some((folder, name)) = self.value("--out-dir").zip(self.value("--crate-name")) else {
            return Ok(());
        };
        let path = Path::new(folder).join(format!("{name}{}.d", suffix.unwrap_or_default()));
        let Ok(mut file) = File::options().append(true).open(path) else { return Ok(()) };
        for variable in iter::once(BUILD_VARIABLE).chain(self.links().then_some(RUNTIME_VARIABLE)) {
            if let Ok(value) = env::var(variable) {
                writeln!(file, "# env-dep:{variable}={}", value.replace('\\', "\\\\"))?;
            }
        }
        Ok(())
    }
}

/// Runs the compiler, if cargo has started this program as its wrapper.
pub fn wrap_compiler() -> Option<ExitCode> {
    let build = serde_json::from_str(&env::var(BUILD_VARIABLE).ok()?).ok()?;
    let mut arguments = env::args_os().skip(1);
    let compiler = arguments.next()?;
    Some(compile(&build, compiler, &Call(arguments.collect())).unwrap_or_else(|error| {
        eprintln!("error: cannot run the compiler: {error}");
        ExitCode::FAILURE
    }))
}

fn compile(build: &Build, compiler: OsString, call: &Call) -> io::Result<ExitCode> {
    let mut command = Command::new(compiler);
    // Build scripts and procedural macros are compiled without `--target`, and left alone.
    let is_for_target = call.value("--target").is_some();
    command.args(&call.0);
    if is_for_target {
        command.args(build.flags(call)?).env("RUSTC_BOOTSTRAP", "1");
    }
    if !command.status()?.success() {
        return Ok(ExitCode::FAILURE);
    }
    if is_for_target {
        call.note_dependencies()?;
    }
    Ok(ExitCode::SUCCESS)
}
