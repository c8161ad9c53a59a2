//! Headless Chromium, driven by WebDriver.

use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::http::request;

const FLAGS: [&str; 9] = [
    "--headless",
    "--window-size=1280,860",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

pub struct Browser {
    driver: Child,
    port: u16,
    session: String,
}

fn is_root() -> bool {
    Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n")
}

impl Browser {
    pub fn start() -> Self {
        let driver = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn();
        let driver = driver.expect("`chromedriver` should be on the PATH");
        let mut browser = Self { driver, port: 0, session: "/session".into() };
        let mut output = BufReader::new(browser.driver.stdout.take().unwrap());
        let port = |line: String| {
            line.split_once("successfully on port ")?.1.trim_end_matches('.').parse().ok()
        };
        browser.port = (&mut output).lines().map_while(Result::ok).find_map(port).unwrap();
        thread::spawn(move || io::copy(&mut output, &mut io::sink()));

        // Chromium refuses to run its sandbox as root.
        let flags = Vec::from_iter(FLAGS.into_iter().chain(is_root().then_some("--no-sandbox")));
        let wishes = json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "SEVERE"}});
        let session = browser.post("", json!({"capabilities": {"alwaysMatch": wishes}}));
        browser.session = format!("/session/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    fn post(&self, command: &str, body: Value) -> Value {
        let path = format!("{}{command}", self.session);
        let answer = request(self.port, "POST", &path, &body.to_string()).unwrap();
        let value = serde_json::from_slice::<Value>(&answer).unwrap()["value"].take();
        assert!(value.get("error").is_none(), "{command} {body}: {}", value["message"]);
        value
    }

    pub fn open(&self, url: &str) {
        self.post("/url", json!({"url": url}));
    }

    /// The expression may use `all(selector)`, which gives an array of elements.
    pub fn evaluate(&self, expression: &str) -> Value {
        let script =
            format!("const all = it => [...document.querySelectorAll(it)]; return {expression}");
        self.post("/execute/sync", json!({"script": script, "args": []}))
    }

    pub fn texts(&self, selector: &str) -> Vec<String> {
        let texts = self.evaluate(&format!("all({selector:?}).map(it => it.textContent)"));
        serde_json::from_value(texts).unwrap()
    }

    #[track_caller]
    pub fn wait_for(&self, selector: &str, text: &str) {
        let began = Instant::now();
        while !self.texts(selector).iter().any(|found| found.contains(text)) {
            let has_time = began.elapsed() < Duration::from_secs(60);
            assert!(has_time, "`{selector}` lacks `{text}`: {:?}", self.texts(selector));
            thread::sleep(Duration::from_millis(50));
        }
    }

    fn act_on(&self, selector: &str, action: &str, body: Value) {
        let element = self.post("/element", json!({"using": "css selector", "value": selector}));
        let id = element.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.post(&format!("/element/{id}/{action}"), body);
    }

    pub fn click(&self, selector: &str) {
        self.act_on(selector, "click", json!({}));
    }

    pub fn type_in(&self, selector: &str, text: &str) {
        self.act_on(selector, "value", json!({"text": text}));
    }

    pub fn prefer(&self, scheme: &str) {
        let params = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        self.post(
            "/goog/cdp/execute",
            json!({"cmd": "Emulation.setEmulatedMedia", "params": params}),
        );
    }

    /// Failed scripts and failed or forbidden requests, since the last call.
    pub fn errors(&self) -> Value {
        self.post("/se/log", json!({"type": "browser"}))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        _ = request(self.port, "DELETE", &self.session, "");
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}
