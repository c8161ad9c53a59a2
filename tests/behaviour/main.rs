//! The behaviour of the public API, a file per topic.

mod abort;
mod async_converts;
mod attribute;
mod blocking_converts;
mod cache;
mod capacity;
mod demand;
mod departure;
mod endings;
mod failures;
mod file_sink;
mod hub;
mod inspection;
mod javascript;
mod lines;
mod merge;
mod plumbing_macro;
mod reentry;
mod sending;
mod sinks;
mod sources;
mod support;
mod teardown;
mod through;
mod time_budget;
mod wiring_by_hand;
