//! Telling our own atomics from those of the code under test.

use std::path::Path;

use ghostlin_engine::Site;
use ghostlin_hooks::protocol::STD_ROOT;

/// Sites of the harness, of the modelled primitives and of std are no part of a structure.
pub(crate) fn is_scaffolding(site: &Site) -> bool {
    let file = Path::new(site.source.file());
    let ours =
        Path::new(file!()).parent().and_then(Path::parent).expect("this file is in src/explore");
    file.starts_with(ours.join("harness"))
        || file.starts_with(STD_ROOT)
        || file == Path::new(ghostlin_structures::__private::FUTEX_SOURCE)
}
