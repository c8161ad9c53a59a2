//! `sink::lines`, `sink::append_lines` and `sink::checkpoint`.
