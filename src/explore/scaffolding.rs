//! Telling our own atomics from those of the code under test.

use std::path::Path;

use ghostlin_engine::Site;

/// Sites of the harness's flags and of the modelled primitives are no part of a structure.
pub(crate) fn is_scaffolding(site: &Site) -> bool {
    let file = Path::new(site.source.file());
    let ours =
        Path::new(file!()).parent().and_then(Path::parent).expect("this file is in src/explore");
    ours.join("harness/instance.rs") == file
        || file == Path::new(ghostlin_structures::__private::FUTEX_SOURCE)
}
