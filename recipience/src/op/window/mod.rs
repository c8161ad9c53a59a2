//! Totals for spans of event time.
