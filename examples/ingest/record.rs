//! What a line becomes on its way to the database.

use std::io;
use std::sync::Arc;

use recipience::recipience;
use serde::Deserialize;

use crate::directory::Directory;
use crate::input::Line;
use crate::rejects::BadLine;

/// How many calls to the directory may overlap.
pub const LOOKUPS: usize = 64;

#[recipience(input = Line, convert = parse)]
#[derive(Deserialize)]
pub struct Record {
    #[serde(skip)]
    pub line: u64,
    pub sensor: String,
    pub celsius: f64,
}

#[recipience(input = Record, state = Arc<Directory>, convert = enrich, concurrency = LOOKUPS)]
pub struct Row {
    pub record: Record,
    pub site: Option<String>,
}

pub fn parse(line: Line) -> Result<Record, BadLine> {
    match read(&line.text) {
        Ok(record) => Ok(Record { line: line.number, ..record }),
        Err(reason) => Err(BadLine { line: line.number, reason, text: line.text }),
    }
}

fn read(text: &str) -> Result<Record, String> {
    // Files that were joined with `cat` have byte-order marks in the middle.
    let is_padding = |c: char| c.is_whitespace() || c == '\u{feff}';
    let json = text.trim_start_matches(is_padding);
    if json.contains(char::REPLACEMENT_CHARACTER) {
        return Err("bytes that are not UTF-8, shown as U+FFFD; save the input as UTF-8".into());
    }
    // serde would take an array for the fields in order.
    if json.starts_with('[') {
        return Err("an array; put each object on a line of its own, as `jq -c '.[]'` does".into());
    }
    if !json.starts_with('{') {
        return Err("not a JSON object; each line must hold one".into());
    }
    serde_json::from_str(json.trim_end_matches(is_padding)).map_err(|error| {
        // serde_json sees one line at a time, so its own line number would mislead.
        let column = text.len() - json.len() + error.column();
        let message = error.to_string();
        let message = message.rsplit_once(" at line ").map_or(&*message, |(start, _)| start);
        format!("{message} at byte {column}")
    })
}

pub async fn enrich(record: Record, directory: Arc<Directory>) -> io::Result<Row> {
    Ok(Row { site: directory.site_of(&record.sensor).await?, record })
}
