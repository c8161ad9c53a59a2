//! Operators that read a stream for each item.

mod flat_map;
mod reading;
mod switch;

pub(crate) use flat_map::FlatMapStream;
pub(crate) use switch::SwitchMap;
