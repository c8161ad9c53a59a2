//! Windows in event time.
