//! Faulty specimens.
