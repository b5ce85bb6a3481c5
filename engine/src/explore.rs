//! The way in.

use std::sync::Arc;

use crate::job::{Findings, Job};
use crate::seam::Layer;
use crate::settings::Options;
use crate::{runtime, search};

/// Explores the layer's program with the engine's own search.
pub fn explore<L: Layer>(options: &Options, layer: Arc<L>) -> Findings<L::Objection> {
    let job = Arc::new(Job::new(options.clone(), Arc::clone(&layer)));
    search::explore(&job, Arc::new(move || runtime::run_main(&|| layer.run())));
    job.take_findings()
}
