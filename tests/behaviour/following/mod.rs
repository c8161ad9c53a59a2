//! `source::follow`, on real files and in real time.

mod logrotate;
mod positions;
mod rotations;
mod text;

use std::fs::{self, File, OpenOptions};
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use futures::StreamExt;
use recipience::source::{Line, LineOptions, Position};
use recipience::{Error, Flow, Outlet, Plumbing};
use tempfile::TempDir;

/// A folder with a log called `app.log`.
struct Logs(TempDir);

impl Logs {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with(text: impl AsRef<[u8]>) -> Self {
        let logs = Self::new();
        logs.append(text);
        logs
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn log(&self) -> PathBuf {
        self.path("app.log")
    }

    fn writer(&self) -> File {
        OpenOptions::new().create(true).append(true).open(self.log()).unwrap()
    }

    fn append(&self, text: impl AsRef<[u8]>) {
        self.writer().write_all(text.as_ref()).unwrap();
    }

    fn make_room(&self) {
        for n in (1..9).rev() {
            let [old, new] = [n, n + 1].map(|n| self.path(&format!("app.log.{n}")));
            let _is_not_there = fs::rename(old, new);
        }
    }

    fn rename(&self) {
        self.make_room();
        fs::rename(self.log(), self.path("app.log.1")).unwrap();
        self.append("");
    }

    fn copy_and_truncate(&self) {
        self.make_room();
        fs::copy(self.log(), self.path("app.log.1")).unwrap();
        File::create(self.log()).unwrap();
    }

    fn follow(&self, from: Position) -> Reader {
        self.follow_with(LineOptions::new(), from)
    }

    fn follow_with(&self, options: LineOptions, from: Position) -> Reader {
        let plumbing = Plumbing::new();
        let wire = plumbing.source(options.follow(self.log(), from.clone()));
        let (errors, lines) = (wire.catch().outlet(), wire.outlet());
        Reader { lines, errors, flow: plumbing.start().unwrap(), position: from }
    }

    /// Reads these lines from the start, and gives the position after them.
    async fn position_after(&self, lines: &[&str]) -> Position {
        let mut reader = self.follow(Position::start());
        reader.expect(lines).await;
        reader.stop().await
    }
}

struct Reader {
    lines: Outlet<Line>,
    errors: Outlet<Error>,
    flow: Flow,
    position: Position,
}

impl Reader {
    async fn next(&mut self) -> String {
        let next = tokio::time::timeout(Duration::from_secs(30), self.lines.next());
        let line = next.await.expect("nothing comes").unwrap().unwrap();
        self.position = line.position();
        line.into_text()
    }

    async fn expect(&mut self, expected: &[impl AsRef<str>]) {
        for expected in expected {
            assert_eq!(self.next().await, expected.as_ref());
        }
    }

    /// Writes one more line, and gives the lines and the errors before it.
    async fn rest(&mut self, logs: &Logs) -> (Vec<String>, Vec<String>) {
        logs.append("the last\n");
        let mut lines = vec![self.next().await];
        while lines.last().unwrap() != "the last" {
            lines.push(self.next().await);
        }
        lines.pop();
        self.flow.drain();
        let errors = self.errors.by_ref().map(|error| error.unwrap().to_string());
        (lines, errors.collect().await)
    }

    /// Each error must have its part.
    async fn expect_rest(&mut self, logs: &Logs, lines: &[impl AsRef<str>], parts: &[&str]) {
        self.expect(lines).await;
        let (more, errors) = self.rest(logs).await;
        let fit = errors.iter().zip(parts).all(|(error, part)| error.contains(part));
        assert!(more.is_empty() && fit && errors.len() == parts.len(), "{more:?} {errors:?}");
    }

    async fn expect_only(&mut self, logs: &Logs, lines: &[impl AsRef<str>]) {
        self.expect_rest(logs, lines, &[]).await;
    }

    /// Gives the position of the last line that was taken, by way of its text.
    async fn stop(self) -> Position {
        drop(self.lines);
        self.flow.await.unwrap();
        assert_eq!(self.errors.count().await, 0);
        self.position.to_string().parse().unwrap()
    }
}

fn numbered(numbers: std::ops::Range<u32>) -> Vec<String> {
    numbers.map(|n| format!("line {n}")).collect()
}

fn text_of(lines: &[String]) -> String {
    lines.iter().map(|line| format!("{line}\n")).collect()
}
