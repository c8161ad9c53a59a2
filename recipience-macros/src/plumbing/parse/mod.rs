//! From tokens to syntax, a file per level of the grammar. After a mistake it reads on wherever the
//! meaning is plain.

mod arm;
mod header;
mod input;
mod mention;
mod reader;
mod statement;
mod steps;

pub use input::plumbing;
