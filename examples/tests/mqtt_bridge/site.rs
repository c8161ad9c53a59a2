//! A bridge's folder, and what its files hold.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use rusqlite::Connection;
use serde_json::Value;
use tempfile::TempDir;

use super::broker::Broker;
use crate::process::*;

pub struct Site {
    program: &'static str,
    folder: TempDir,
}

impl Site {
    pub fn new(program: &'static str) -> Self {
        Self { program, folder: tempfile::tempdir().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = example(self.program);
        command.current_dir(&self.folder).args(arguments).stderr(Stdio::piped());
        command
    }

    /// Returns once it has subscribed, and so is ready for signals too.
    pub fn start(&self, broker: &Broker, flags: &[&str]) -> Running {
        let mut bridge =
            Running::start(self.command(&[&broker.address(), "in/#", "."]).args(flags));
        assert_eq!(bridge.line(), "subscribed");
        bridge
    }

    pub fn database(&self) -> Connection {
        let database = Connection::open(self.path("messages.db")).unwrap();
        database.busy_timeout(Duration::from_secs(60)).unwrap();
        database
    }

    /// No row can be stored until this is dropped.
    pub fn lock(&self) -> Connection {
        let database = self.database();
        database.execute_batch("BEGIN IMMEDIATE").unwrap();
        database
    }

    pub fn refuse_rows_on(&self, topic: &str) {
        let trigger = format!(
            "CREATE TRIGGER refusal BEFORE INSERT ON messages WHEN new.topic = '{topic}'
             BEGIN SELECT raise(ABORT, 'no room for it'); END"
        );
        self.database().execute_batch(&trigger).unwrap();
    }

    pub fn refuse_no_rows(&self) {
        self.database().execute_batch("DROP TRIGGER refusal").unwrap();
    }

    /// Each row's topic and payload.
    pub fn rows(&self) -> Vec<(String, String)> {
        let database = self.database();
        let mut query = database.prepare("SELECT * FROM messages ORDER BY rowid").unwrap();
        query.query_map((), |row| row.try_into()).unwrap().map(Result::unwrap).collect()
    }

    pub fn await_row(&self, number: usize) {
        let (database, topic) = (self.database(), format!("in/{number}"));
        let mut query = database.prepare("SELECT 1 FROM messages WHERE topic = ?").unwrap();
        eventually(&format!("{topic} was stored"), || query.exists([&topic]).unwrap());
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(fs::read(self.path(name)).unwrap()).unwrap()
    }

    pub fn await_line(&self, name: &str, number: usize) {
        let topic = format!("\"in/{number}\"");
        let has_it = || fs::read_to_string(self.path(name)).is_ok_and(|text| text.contains(&topic));
        eventually(&format!("{topic} was in {name}"), has_it);
    }

    /// But for lines that a kill has torn.
    pub fn entries(&self, name: &str) -> Vec<Value> {
        self.text(name).lines().flat_map(serde_json::from_str).collect()
    }

    /// The numbers of the messages in the database, the archive and the rejects file.
    pub fn numbers(&self) -> [Vec<usize>; 3] {
        let number = |topic: &str| topic.strip_prefix("in/").unwrap().parse().unwrap();
        let in_file = |name| {
            self.entries(name)
                .iter()
                .map(|entry| number(entry["topic"].as_str().unwrap()))
                .collect()
        };
        let in_database = self.rows().iter().map(|(topic, _)| number(topic)).collect();
        [in_database, in_file("messages.jsonl"), in_file("rejects.jsonl")]
    }

    pub fn distinct_numbers(&self) -> [Vec<usize>; 3] {
        self.numbers().map(|numbers| BTreeSet::from_iter(numbers).into_iter().collect())
    }
}
