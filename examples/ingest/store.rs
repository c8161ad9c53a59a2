//! The SQLite database.

#[path = "../common/sqlite.rs"]
mod sqlite;

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, TransactionBehavior};

use crate::progress::Progress;
use crate::record::Row;

const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS readings (
        line INTEGER NOT NULL, sensor TEXT NOT NULL, site TEXT, celsius REAL NOT NULL
    ) STRICT";

const INSERT: &str = "INSERT INTO readings (line, sensor, site, celsius) VALUES (?, ?, ?, ?)";

pub struct Store {
    connection: Connection,
    path: PathBuf,
    progress: Progress,
}

impl Store {
    pub fn open(
        path: &Path,
        lock_wait: Duration,
        max_mib: Option<u32>,
        progress: Progress,
    ) -> Result<Self, String> {
        let connection =
            connect(path, lock_wait, max_mib).map_err(|error| explain(path, &error))?;
        Ok(Self { connection, path: path.into(), progress })
    }

    /// Stores all of `rows` or none.
    pub fn insert(&mut self, rows: Vec<Row>) -> Result<(), String> {
        transact(&mut self.connection, &rows).map_err(|error| explain(&self.path, &error))?;
        self.progress.note_stored(rows.len());
        Ok(())
    }
}

fn connect(path: &Path, lock_wait: Duration, max_mib: Option<u32>) -> rusqlite::Result<Connection> {
    let connection = sqlite::open(path, lock_wait)?;
    connection.execute_batch(SCHEMA)?;
    if let Some(mib) = max_mib {
        let page: i64 = connection.pragma_query_value(None, "page_size", |row| row.get(0))?;
        connection.pragma_update(None, "max_page_count", (i64::from(mib) << 20) / page)?;
    }
    Ok(connection)
}

fn transact(connection: &mut Connection, rows: &[Row]) -> rusqlite::Result<()> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let mut insert = transaction.prepare_cached(INSERT)?;
    for Row { record, site } in rows {
        insert.execute((record.line.cast_signed(), &record.sensor, site, record.celsius))?;
    }
    drop(insert);
    transaction.commit()
}

fn explain(path: &Path, error: &rusqlite::Error) -> String {
    let advice = match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => "; stop the program that holds it, or raise --lock-wait",
        Some(ErrorCode::DiskFull) => "; free some space, or raise --max-size if it is set",
        Some(ErrorCode::NotADatabase) => "; the database comes first, then the input",
        _ => "",
    };
    format!("{}: {error}{advice}", path.display())
}
