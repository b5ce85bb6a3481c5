//! The queues family.

use super::Subject;

pub(super) fn subjects() -> Vec<Subject> {
    Vec::new()
}
