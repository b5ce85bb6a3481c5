//! Folders that are built once, and named after all that went into them.

use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::path::{Path, PathBuf};
use std::{env, io};

use crate::cli::test::Fallible;

pub struct Cache(PathBuf);

/// An entry that is being built.
pub struct Entry {
    pub folder: PathBuf,
    /// For what is not kept. It is inside the folder.
    pub scratch: PathBuf,
}

impl Cache {
    pub fn open() -> Fallible<Self> {
        let named = |variable| env::var_os(variable).filter(|it| !it.is_empty()).map(PathBuf::from);
        let folder = named("GHOSTLIN_CACHE")
            .or_else(|| Some(named("XDG_CACHE_HOME")?.join("ghostlin")))
            .or_else(|| Some(env::home_dir()?.join(".cache/ghostlin")))
            .ok_or("there is no home folder for the cache; set GHOSTLIN_CACHE")?;
        fs::create_dir_all(&folder).and_then(|()| folder.canonicalize()).map(Self).map_err(
            |error| {
                format!("cannot use {} as the cache: {error}; set GHOSTLIN_CACHE", folder.display())
                    .into()
            },
        )
    }

    /// The entry's folder. Unless a call of `build` has succeeded for it, one is made now.
    pub fn entry(
        &self,
        kind: &str,
        key: impl Hash,
        build: impl FnOnce(&Entry) -> Fallible<()>,
    ) -> Fallible<PathBuf> {
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(key);
        let folder = self.0.join(format!("{kind}-{hash:016x}"));
        let done = folder.join("done");
        if done.exists() {
            return Ok(folder);
        }
        let failed = |error: io::Error| format!("cannot write {}: {error}", folder.display());
        let lock = File::create(folder.with_extension("lock")).map_err(failed)?;
        if lock.try_lock().is_err() {
            eprintln!("Waiting for another `ghostlin test` to finish setting up");
            lock.lock().map_err(failed)?;
        }
        if !done.exists() {
            let entry = Entry { scratch: folder.join("scratch"), folder: folder.clone() };
            // An interrupted build may have left anything.
            let _ = fs::remove_dir_all(&folder);
            fs::create_dir_all(&entry.scratch).map_err(failed)?;
            build(&entry)?;
            fs::remove_dir_all(&entry.scratch)
                .and_then(|()| fs::write(done, ""))
                .map_err(failed)?;
        }
        Ok(folder)
    }
}

/// Writes a file, and the folders that lead to it.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Fallible<()> {
    let written =
        path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, contents));
    Ok(written.map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}
