//! The SQLite database.

#[path = "../common/sqlite.rs"]
mod sqlite;

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, TransactionBehavior};

use crate::folder::naming;
use crate::row::Row;

/// With anything less than `FULL`, a power cut could undo a commit that was acknowledged.
const SCHEMA: &str = "
    PRAGMA synchronous = FULL;
    CREATE TABLE IF NOT EXISTS messages (topic TEXT NOT NULL, payload TEXT NOT NULL) STRICT";

const LOCK_WAIT: Duration = Duration::from_secs(60);

pub struct Store {
    connection: Connection,
    path: PathBuf,
}

impl Store {
    pub fn open(path: PathBuf) -> Result<Self, String> {
        Ok(Self { connection: connect(&path).map_err(|error| naming(&path, error))?, path })
    }

    /// Stores all of `rows` or none.
    pub fn insert(&mut self, rows: Vec<Row>) -> Result<(), String> {
        transact(&mut self.connection, &rows).map_err(|error| naming(&self.path, error))
    }
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = sqlite::open(path, LOCK_WAIT)?;
    connection.execute_batch(SCHEMA)?;
    Ok(connection)
}

fn transact(connection: &mut Connection, rows: &[Row]) -> rusqlite::Result<()> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let mut insert = transaction.prepare_cached("INSERT INTO messages VALUES (?, ?)")?;
    for Row { topic, payload } in rows {
        insert.execute((topic, payload))?;
    }
    drop(insert);
    transaction.commit()
}
