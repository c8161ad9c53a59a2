//! The passing programs once more, under the harshest lints. Two crates build this file, one per
//! edition.
#![forbid(unsafe_code, missing_docs)]
#![deny(warnings, clippy::pedantic)]

#[path = "pass/plumbing/acks_and_loops.rs"]
pub mod acks_and_loops;
#[path = "pass/attribute/from_macro_rules.rs"]
pub mod attribute_from_macro_rules;
#[path = "pass/attribute/operators.rs"]
pub mod attribute_operators;
#[path = "pass/plumbing/attributes.rs"]
pub mod attributes;
#[path = "pass/plumbing/generic_item_form.rs"]
pub mod generic_item_form;
#[path = "pass/attribute/generics.rs"]
pub mod generics;
#[path = "pass/plumbing/hostile_names.rs"]
pub mod hostile_names;
#[path = "pass/plumbing/item_form.rs"]
pub mod item_form;
#[path = "pass/plumbing/joins.rs"]
pub mod joins;
#[path = "pass/plumbing/from_macro_rules.rs"]
pub mod plumbing_from_macro_rules;
#[path = "pass/plumbing/operators.rs"]
pub mod plumbing_operators;
#[path = "pass/attribute/shapes.rs"]
pub mod shapes;
#[path = "pass/attribute/state_and_pacing.rs"]
pub mod state_and_pacing;
#[path = "pass/plumbing/steps.rs"]
pub mod steps;
#[path = "pass/plumbing/two_hundred_nodes.rs"]
pub mod two_hundred_nodes;
