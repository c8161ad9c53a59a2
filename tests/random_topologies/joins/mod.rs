//! Random joins, compared with a sequential model.
