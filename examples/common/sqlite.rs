//! Opens an SQLite database as a file, with a write-ahead log.

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode};

pub fn open(path: &Path, lock_wait: Duration) -> rusqlite::Result<Connection> {
    // SQLite gives `:memory:` and `file:…` meanings of their own, but not after `./`.
    let connection = Connection::open(Path::new(".").join(path))?;
    connection.busy_timeout(lock_wait)?;
    use_write_ahead_log(&connection, lock_wait)?;
    Ok(connection)
}

/// With one, a program that reads the table does not lock us out. The switch turns a read lock into
/// a write lock, and SQLite's `busy_timeout` never waits for that.
fn use_write_ahead_log(connection: &Connection, lock_wait: Duration) -> rusqlite::Result<()> {
    let deadline = Instant::now() + lock_wait;
    loop {
        let result = connection.execute_batch("PRAGMA journal_mode = WAL");
        let code = result.as_ref().err().and_then(rusqlite::Error::sqlite_error_code);
        if code != Some(ErrorCode::DatabaseBusy) || Instant::now() >= deadline {
            return result;
        }
        thread::sleep(Duration::from_millis(20));
    }
}
