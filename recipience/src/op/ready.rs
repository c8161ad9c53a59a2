//! Gathers what has come while the consumer was busy.
