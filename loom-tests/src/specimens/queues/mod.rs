//! Specimens of the queues family.
