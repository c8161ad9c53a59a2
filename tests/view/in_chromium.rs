//! The page as a browser shows it.

use recipience::{Plumbing, sink};
use serde_json::json;
use tokio::runtime::Runtime;

use crate::browser::Browser;
use crate::http::Server;
use crate::scenes::{Health, named, of_3_nodes, of_200_nodes};

/// Runs the test with a runtime for its flows.
fn with_a_browser(test: impl FnOnce(&Browser, &Server)) {
    let runtime = Runtime::new().unwrap();
    let _within = runtime.enter();
    test(&Browser::start(), &Server::at("/any/path?key=1"));
}

#[test]
#[ignore = "needs Chromium"]
fn it_follows_a_flow_from_its_own_address_and_outlasts_its_server() {
    with_a_browser(|browser, server| {
        let healthy = of_3_nodes(Health::Healthy);
        server.show(&healthy);
        browser.open(&server.url);
        browser.wait_for("#status", "Flowing");
        assert_eq!(browser.texts("#graph .name"), ["orders", "priced", "store"]);
        let rates = browser.texts(".rate");
        let is_a_rate = |text: &String| text.strip_suffix("/s").is_some_and(|it| it != "0");
        assert!(rates.len() == 2 && rates.iter().all(is_a_rate), "{rates:?}");
        assert_eq!(browser.errors(), json!([]));

        let backgrounds = ["light", "dark"].map(|scheme| {
            browser.prefer(scheme);
            browser.evaluate("getComputedStyle(document.body).backgroundColor")
        });
        assert_ne!(backgrounds[0], backgrounds[1]);

        server.answer(|| None);
        browser.wait_for("#lost:not([hidden])", "does not answer");
        server.answer(|| Some((502, String::new())));
        browser.wait_for("#lost:not([hidden])", "status 502");
        server.answer(|| Some((200, "Please log in".into())));
        browser.wait_for("#lost:not([hidden])", "another page");
        assert_eq!(browser.texts("#graph .name").len(), 3);

        let failed = of_3_nodes(Health::Failed);
        server.show(&failed);
        browser.wait_for("#notes", "the disk is full");
        assert_eq!(browser.texts("#lost:not([hidden])"), [""; 0]);
        assert_eq!(browser.texts("#graph .cause .name"), ["store"]);
        assert!(server.requests().iter().all(|line| line == "GET /any/path?key=1 HTTP/1.1"));
    });
}

#[test]
#[ignore = "needs Chromium"]
fn among_200_nodes_it_shows_the_one_that_stalls_and_finds_any_other() {
    let is_in_sight = |selector| {
        format!(
            "(box => box.width > 100 && all('#graph {selector}')[0].contains(\
             document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)))\
             (all('#graph {selector}')[0].getBoundingClientRect())"
        )
    };
    with_a_browser(|browser, server| {
        let flow = of_200_nodes(Health::Stalled);
        server.show(&flow);
        browser.open(&server.url);
        browser.wait_for("#status", "Stalled");
        assert_eq!(browser.texts("#graph .node").len(), 200);
        assert_eq!(
            browser.texts("#graph .cause :is(.name, .tag)"),
            ["12/store", "holds the flow up"]
        );
        assert_eq!(browser.evaluate(&is_in_sight(".cause")), true);

        browser.type_in("#search", "21/rej");
        browser.click("#rows tr");
        assert_eq!(browser.texts("#details h2"), ["21/rejects"]);
        assert_eq!(browser.evaluate(&is_in_sight(".chosen")), true);
        assert_eq!(browser.errors(), json!([]));
    });
}

#[test]
#[ignore = "needs Chromium"]
fn names_meta_warnings_and_errors_stay_text() {
    const TEXT: &str = "</script><img src=x onerror=\"window.ran=1\"><!-- &amp; \\ é🦀";
    with_a_browser(|browser, server| {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(named(TEXT).meta(TEXT, TEXT).concurrency(2));
        wire.pipe(sink::each(|_| Err::<(), _>(TEXT)));
        let flow = plumbing.start().unwrap();
        server.show(&flow);
        browser.open(&server.url);
        browser.click("#graph .node");
        for place in
            ["#rows td", "#details h2", "#details dt", "#details dd", "#diagnosis", "#notes"]
        {
            browser.wait_for(place, TEXT);
        }
        inlet.pipe(1).unwrap();
        browser.wait_for("#notes .failed", TEXT);
        assert_eq!(browser.evaluate("[all('img').length, window.ran ?? 0]"), json!([0, 0]));
        assert_eq!(browser.errors(), json!([]));
    });
}
