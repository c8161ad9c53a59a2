//! `op::ready`.
