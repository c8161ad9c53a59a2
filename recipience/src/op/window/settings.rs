//! What the builder methods have said about time.

use std::time::Duration;

use super::grid::Grid;

#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub grid: Grid,
    pub grace: Duration,
    pub idle: Option<Duration>,
    pub max_jump: Option<Duration>,
    pub is_whole_only: bool,
}
