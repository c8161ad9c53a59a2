//! `op::per_key`.
