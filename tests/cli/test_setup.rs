//! What `ghostlin test` says when it cannot set itself up. Its other tests are in `unmodified`.

#![cfg(unix)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

const LINUX: &str = "x86_64-unknown-linux-gnu";

/// The error, with a toolchain that says this of itself and has no source.
fn refusal(name: &str, host: &str, release: &str, source: Option<&str>) -> String {
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("toolchains").join(name);
    fs::create_dir_all(home.join("library/sysroot")).unwrap();
    fs::write(home.join("library/sysroot/Cargo.toml"), "").unwrap();
    let script = format!(
        "#!/bin/sh\n[ $1 = -vV ] && printf 'host: {host}\\nrelease: {release}\\n' || echo /nowhere\n"
    );
    fs::write(home.join("rustc"), script).unwrap();
    fs::set_permissions(home.join("rustc"), fs::Permissions::from_mode(0o755)).unwrap();

    let mut command = Command::new(env!("CARGO_BIN_EXE_ghostlin"));
    command.arg("test").env("RUSTC", home.join("rustc")).env("GHOSTLIN_CACHE", home.join("cache"));
    command.env_remove("RUST_SRC_PATH").envs(source.map(|it| ("RUST_SRC_PATH", home.join(it))));
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn each_refusal_says_what_to_do() {
    for (error, advice) in [
        (refusal("mac", "aarch64-apple-darwin", "1.95.0", None), "x86-64 Linux container"),
        (refusal("old", LINUX, "1.90.0", None), "needs Rust 1.95 or later"),
        (refusal("bare", LINUX, "1.95.0", None), "rustup component add rust-src"),
        (refusal("astray", LINUX, "1.95.0", Some("cache")), "not the `library` folder"),
        (refusal("new", LINUX, "1.140.0", Some("library")), "update Ghostlin"),
    ] {
        assert!(error.contains(advice), "{error}");
    }
}
