//! The lines of a growing file, across its rotations.

mod changes;
mod file;
mod folder;
mod follower;
mod line;
mod mark;
mod names;
mod position;
mod series;
mod thread;

use std::fs;
use std::path::{self, Path};

use self::follower::Follower;
pub use self::line::Line;
use self::mark::Identity;
use self::position::Place;
pub use self::position::Position;
use self::series::Series;
use self::thread::{Begin, Following};
use super::LineOptions;
use crate::node::source::{Source, supplied_by};

/// Each line of a growing file, from a position on, read as [`LineOptions`] describes.
///
/// It waits for a file that is not there yet, and for the rest of a partial line. When the file is
/// renamed, removed or truncated, it finishes the old one and goes on with the new. It ends only at a
/// drain or an error.
///
/// If lines may have been missed, or one cannot be read as text, that is an error. A `catch` on this node
/// takes it, and the following lines still come. [Following a log](crate::manual::following) has the
/// details.
///
/// ```no_run
/// use recipience::source::{self, Position};
/// use recipience::{plumbing, sink};
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::BoxError> {
/// let net = plumbing!(
///     lines = source::follow("app.log", Position::load("app.position")?)
///         => ack(line => saved(line.position()))
///         => pipe(print = sink::each(|line| println!("{line}")));
///     saved = sink::checkpoint("app.position")
/// );
/// Ok(net.flow.await?)
/// # }
/// ```
pub fn follow(path: impl AsRef<Path>, from: Position) -> Source<Line> {
    LineOptions::new().follow(path, from)
}

impl LineOptions {
    /// As [`follow`], with these options.
    pub fn follow(self, path: impl AsRef<Path>, from: Position) -> Source<Line> {
        let path = path::absolute(&path).unwrap_or_else(|_| path.as_ref().to_owned());
        let begin: Begin = match from.place() {
            Place::After { current, previous } => {
                Box::new(move |it| it.series.resume(current, previous))
            }
            // Now, so that no line is missed that is written before the flow first reads.
            Place::End => match fs::metadata(&path) {
                Ok(file) => Box::new(move |it| {
                    it.series.begin_at_end(Identity::of(&file), file.len(), &it.rules)
                }),
                Err(_) => Box::new(|_| Ok(())),
            },
            Place::Start => Box::new(|_| Ok(())),
        };
        let follower = Follower { series: Series::new(path), rules: self.rules };
        supplied_by(|record| Following::new(follower, begin, record))
    }
}
