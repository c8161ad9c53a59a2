//! rust-analyzer on a crate of one file, and as much of the protocol as the tests need.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::{env, fs};

use serde_json::{Value, json};

/// The server changed its state while it worked, and asks for the request again.
const OVERTAKEN: [i64; 2] = [-32801, -32802];

/// The server exits when its input closes, which it does with this process.
pub struct Server {
    process: Child,
    output: BufReader<ChildStdout>,
    pub uri: String,
    serial: u64,
}

impl Server {
    pub fn start() -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("editor");
        write_crate(&folder);
        let log = folder.with_extension("log");
        println!("the server's log is {}", log.display());
        let log = fs::File::create(log).unwrap();
        let mut process = command().current_dir(&folder).stderr(log).spawn().unwrap();
        let output = BufReader::new(process.stdout.take().unwrap());
        let root = format!("file://{}", folder.display());
        let mut server = Self { process, output, uri: format!("{root}/lib.rs"), serial: 0 };
        server.request("initialize", &settings(&root));
        server.notify("initialized", &json!({}));
        server.wait_until_loaded();
        let file = json!({ "uri": server.uri, "languageId": "rust", "version": 0, "text": "" });
        server.notify("textDocument/didOpen", &json!({ "textDocument": file }));
        server
    }

    pub fn set_text(&mut self, text: &str) {
        self.serial += 1;
        let file = json!({ "uri": self.uri, "version": self.serial });
        let change = json!({ "textDocument": file, "contentChanges": [{ "text": text }] });
        self.notify("textDocument/didChange", &change);
    }

    pub fn request(&mut self, method: &str, params: &Value) -> Value {
        loop {
            self.serial += 1;
            let id = self.serial;
            self.send(&json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }));
            let mut answer = self.receive(|found| found["id"] == id && found["method"].is_null());
            match answer["error"]["code"].as_i64() {
                None => return answer["result"].take(),
                Some(code) => assert!(OVERTAKEN.contains(&code), "{method}: {}", answer["error"]),
            }
        }
    }

    fn wait_until_loaded(&mut self) {
        let status = self.receive(|found| {
            found["method"] == "experimental/serverStatus" && found["params"]["quiescent"] == true
        });
        assert_eq!(status["params"]["health"], "ok", "{status}");
    }

    fn notify(&mut self, method: &str, params: &Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }));
    }

    fn send(&mut self, message: &Value) {
        let body = message.to_string();
        let framed = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.process.stdin.as_mut().unwrap().write_all(framed.as_bytes()).unwrap();
    }

    fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let lines = self.output.by_ref().lines().map(Result::unwrap);
            let headers: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let length = headers.iter().find_map(|line| line.strip_prefix("Content-Length: "));
            let mut body = vec![0; length.expect("the server has exited").parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message = serde_json::from_slice(&body).unwrap();
            if is_wanted(&message) {
                return message;
            }
        }
    }
}

/// Outside the workspace, as a user's crate is, but with its versions.
fn write_crate(folder: &Path) {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let library = checkout.join("recipience");
    let manifest = format!(
        "[workspace]\n\
         [package]\nname = \"user\"\nedition = \"2024\"\n\
         [lib]\npath = \"lib.rs\"\n\
         [dependencies]\nrecipience = {{ path = {library:?} }}\n\
         tokio = {{ version = \"1\", features = [\"macros\", \"rt-multi-thread\"] }}\n"
    );
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::write(folder.join("lib.rs"), "").unwrap();
    fs::copy(checkout.join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
}

fn command() -> Command {
    let [bin, libraries] = ["RECIPIENCE_EDITOR_BIN", "RECIPIENCE_EDITOR_LIBRARIES"]
        .map(|name| env::var(name).expect("run this test through .ci/editor"));
    let mut command = Command::new(format!("{bin}/rust-analyzer"));
    command
        .env("PATH", format!("{bin}:{}", env::var("PATH").unwrap()))
        .env("LD_LIBRARY_PATH", libraries)
        .env("CARGO", format!("{bin}/cargo"))
        .env("RUSTC", format!("{bin}/rustc"))
        .env_remove("CARGO_TARGET_DIR")
        .env_remove("RUSTUP_TOOLCHAIN")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    command
}

fn settings(root: &str) -> Value {
    let resolved_later = json!({ "properties": ["additionalTextEdits"] });
    json!({
        "rootUri": root,
        "capabilities": {
            "general": { "positionEncodings": ["utf-8"] },
            "experimental": { "serverStatusNotification": true },
            // We report no changes to files, so the server never loads again in mid-test.
            "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": true } },
            "textDocument": {
                "hover": { "contentFormat": ["markdown"] },
                // Without it, nothing is offered for import.
                "completion": { "completionItem": { "resolveSupport": resolved_later } },
            },
        },
        "initializationOptions": { "checkOnSave": false, "cachePriming": { "enable": false } },
    })
}
