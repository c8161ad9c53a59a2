//! `Stats::prometheus`.
