//! The page in a browser, against a server that refuses its first request for events.

use std::convert::Infallible;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::sse::Event;
use axum::response::{Html, Sse};
use axum::routing::{get, post};
use futures::{StreamExt, stream};
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::net::TcpListener;
use tokio::sync::mpsc;

use crate::process::*;

/// Five more streams of events take the connections that five more tabs would.
const USER: &str = r#"<script type="module">
  const element = (id) => document.getElementById(id);
  const shown = async (id) => {
    while (!element(id).textContent) await new Promise((wake) => setTimeout(wake, 20));
    return element(id).textContent;
  };
  const seen = [await shown("messages"), await shown("status")];
  const tabs = Array.from({ length: 5 }, () => new EventSource("messages"));
  await Promise.all(tabs.map((tab) => new Promise((opened) => (tab.onopen = opened))));
  element("text").value = "draft";
  document.querySelector("form").requestSubmit();
  seen.push(await shown("problem"), element("text").value);
  tabs.forEach((tab) => tab.close());
  fetch("seen", { method: "POST", body: seen.join("\n") });
</script>"#;

#[tokio::test]
#[ignore = "needs chromium"]
async fn it_reconnects_after_a_502_and_says_when_six_tabs_stall_a_message() {
    let has_refused = Arc::new(AtomicBool::new(false));
    let events = async move || {
        let event = Ok::<_, Infallible>(Event::default().data(r#"{"name":"Ann","text":"Hi"}"#));
        let events = Sse::new(stream::iter([event]).chain(stream::pending()));
        has_refused.swap(true, Ordering::Relaxed).then_some(events).ok_or(StatusCode::BAD_GATEWAY)
    };
    let (tell, mut told) = mpsc::unbounded_channel();
    let script = ([(CONTENT_TYPE, "text/javascript")], include_str!("../chat/page.js"));
    let routes = Router::new()
        .route("/", get(Html([include_str!("../chat/page.html"), USER].concat())))
        .route("/page.js", get(script))
        .route("/messages", get(events).post(StatusCode::OK))
        .route("/seen", post(async move |seen: String| tell.send(seen).unwrap()));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, routes).into_future());

    let profile = tempfile::tempdir().unwrap();
    let mut command = Command::new("chromium");
    command.args(["--headless", "--no-sandbox", "--disable-gpu", "--no-proxy-server"]);
    command.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    command.arg(format!("--user-data-dir={}", profile.path().display())).arg(url);
    let browser = Running::start(command.stderr(Stdio::null()).process_group(0));
    let seen = tokio::time::timeout(Duration::from_secs(120), told.recv()).await;
    kill_process_group(Pid::from_child(&browser.child), Signal::KILL).unwrap();

    let problem = "No answer, so it may not have been sent. \
                   If this chat is open in six tabs or more, close some.";
    assert_eq!(seen.unwrap().unwrap(), ["AnnHi", "Connected", problem, "draft"].join("\n"));
}
