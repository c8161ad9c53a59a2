//! `flat_map_stream` and `switch_map`.
