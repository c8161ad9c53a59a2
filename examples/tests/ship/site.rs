//! A log, a server on loopback that keeps what it accepts, and `ship` between them.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard};

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::routing::post;
use rustix::process::Signal;
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::process::*;

#[derive(Default)]
pub struct Receiver {
    /// The statuses of the next posts.
    pub script: VecDeque<u16>,
    /// The status of those after them, if not 200.
    pub otherwise: Option<u16>,
    pub refusals: usize,
    pub events: Vec<String>,
}

pub struct Site {
    pub url: String,
    folder: TempDir,
    receiver: Arc<Mutex<Receiver>>,
    _runtime: Runtime,
}

async fn take(State(it): State<Arc<Mutex<Receiver>>>, body: String) -> (StatusCode, &'static str) {
    let mut receiver = it.lock().unwrap();
    if let Some(status) = receiver.script.pop_front().or(receiver.otherwise).filter(|it| *it != 200)
    {
        receiver.refusals += 1;
        return (StatusCode::from_u16(status).unwrap(), "not\n\x1b[1mnow");
    }
    receiver.events.extend(body.lines().map(|line| {
        let event: serde_json::Value = serde_json::from_str(line).unwrap();
        event["message"].as_str().unwrap().to_owned()
    }));
    (StatusCode::OK, "")
}

impl Site {
    pub fn new() -> Self {
        let (runtime, receiver) = (Runtime::new().unwrap(), Arc::default());
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}/logs", listener.local_addr().unwrap());
        let routes = Router::new().route("/logs", post(take)).layer(DefaultBodyLimit::disable());
        runtime
            .spawn(axum::serve(listener, routes.with_state(Arc::clone(&receiver))).into_future());
        let site = Self { url, folder: tempfile::tempdir().unwrap(), receiver, _runtime: runtime };
        site.write("");
        site
    }

    pub fn at(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, text: impl AsRef<[u8]>) {
        let log = File::options().append(true).create(true).open(self.at("app.log"));
        log.unwrap().write_all(text.as_ref()).unwrap();
    }

    pub fn position(&self) -> Option<String> {
        fs::read_to_string(self.at("ship-app.log.position")).ok()
    }

    pub fn receiver(&self) -> MutexGuard<'_, Receiver> {
        self.receiver.lock().unwrap()
    }

    pub fn wait_for(&self, event: &str) {
        eventually(event, || self.receiver().events.iter().rev().any(|it| it == event));
    }

    pub fn command(&self, url: &str) -> Command {
        let mut ship = example("ship");
        ship.current_dir(&self.folder).env("NO_PROXY", "*").stderr(Stdio::piped());
        ship.args(["app.log", url]);
        ship
    }

    pub fn start(&self, options: &[&str]) -> Running {
        Running::start(self.command(&self.url).args(options))
    }
}

/// Gives what it has reported.
pub fn stop(mut ship: Running) -> String {
    signal(&ship, Signal::TERM);
    let exit = exit_of(&mut ship);
    assert!(exit.status.success(), "{exit:?}");
    String::from_utf8(exit.stderr).unwrap()
}
