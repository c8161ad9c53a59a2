//! What a user does in an editor. All tests share one server, and take turns.

use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use serde_json::{Value, json};

use crate::server::Server;

const CURSOR: char = '‸';

/// It follows each program, so that offsets in a program are offsets in the file.
const SHARED: &str = "
use recipience::sink::{self, Sink};
use recipience::{CancellationToken, Error, Recipience, Wire, op, plumbing, recipience, source};
use std::time::Duration;

#[recipience]
#[derive(Clone)]
pub struct Reading { pub celsius: f64 }

pub enum Event { Hot(Reading), Idle }

fn node() -> Recipience<Reading> { Recipience::new() }
";

pub fn completions(program: &str) -> Vec<String> {
    let answer = at_cursor("completion", program, json!({}));
    let mut words: Vec<_> = list(&answer["items"]).map(|item| text(&item["filterText"])).collect();
    words.sort();
    words
}

pub fn hover(program: &str) -> String {
    text(&at_cursor("hover", program, json!({}))["contents"]["value"])
}

/// Each as its line with the cursor on it, or as the name of another file.
pub fn definitions(program: &str) -> Vec<String> {
    let file = file(program);
    let show = |place: &Value| match text(&place["uri"]) {
        uri if uri.ends_with("/editor/lib.rs") => {
            let (before, after) = file.split_at(range(&file, &place["range"]).start);
            let (before, after) = (before.rsplit('\n').next(), after.lines().next());
            format!("{}{CURSOR}{}", before.unwrap().trim_start(), after.unwrap())
        }
        uri => uri.rsplit('/').next().unwrap().to_owned(),
    };
    list(&at_cursor("definition", program, json!({}))).map(show).collect()
}

pub fn renamed(program: &str, name: &str) -> String {
    assert!(!at_cursor("prepareRename", program, json!({})).is_null());
    let answer = at_cursor("rename", program, json!({ "newName": name }));
    let files: Vec<_> = list(&answer["documentChanges"]).collect();
    assert_eq!(files.len(), 1, "{answer}");
    let mut file = file(program);
    let edit = |edit: &Value| (range(&file, &edit["range"]), text(&edit["newText"]));
    let mut edits: Vec<_> = list(&files[0]["edits"]).map(edit).collect();
    edits.sort_by_key(|(range, _)| range.start);
    for (range, new) in edits.into_iter().rev() {
        file.replace_range(range, &new);
    }
    file.strip_suffix(SHARED).expect("only the program changes").to_owned()
}

/// The editor's own errors and warnings, each with the text that it underlines.
pub fn diagnostics(file: &str) -> Vec<(String, String)> {
    let answer = ask("diagnostic", file, json!({}));
    let shown = list(&answer["items"]).filter(|item| item["severity"].as_u64().unwrap() <= 2);
    shown
        .map(|item| (file[range(file, &item["range"])].to_owned(), text(&item["message"])))
        .collect()
}

pub fn file(program: &str) -> String {
    program.replace(CURSOR, "") + SHARED
}

fn at_cursor(method: &str, program: &str, mut params: Value) -> Value {
    let (before, _) = program.split_once(CURSOR).expect("the program has a cursor");
    let (line, column) = (before.matches('\n').count(), before.rsplit('\n').next().unwrap().len());
    params["position"] = json!({ "line": line, "character": column });
    ask(method, &file(program), params)
}

fn ask(method: &str, file: &str, mut params: Value) -> Value {
    static SERVER: OnceLock<Option<Mutex<Server>>> = OnceLock::new();
    let server =
        SERVER.get_or_init(|| std::panic::catch_unwind(Server::start).ok().map(Mutex::new));
    let server = server.as_ref().expect("the server did not start");
    let mut server = server.lock().unwrap_or_else(PoisonError::into_inner);
    server.set_text(file);
    params["textDocument"] = json!({ "uri": server.uri });
    server.request(&format!("textDocument/{method}"), &params)
}

fn range(file: &str, range: &Value) -> Range<usize> {
    let offset = |position: &Value| {
        let [line, column] =
            ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
        file.split_inclusive('\n').take(line).map(str::len).sum::<usize>() + column
    };
    offset(&range["start"])..offset(&range["end"])
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}
