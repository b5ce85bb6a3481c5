//! The queues family.

use crate::case::Suite;

pub fn add(_suite: &mut Suite) {}
