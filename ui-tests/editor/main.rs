//! The macros in the real rust-analyzer. In each program, `‸` is the cursor.

mod completion;
mod diagnostics;
mod navigation;
mod renaming;

mod server;
mod user;
