//! From tokens to syntax, a file per level of the grammar. After a mistake it reads on wherever the
//! meaning is plain.

mod ack;
mod arm;
mod feed_back;
mod header;
mod input;
mod mention;
mod names;
mod reader;
mod statement;
mod steps;
mod target;

pub use input::plumbing;
