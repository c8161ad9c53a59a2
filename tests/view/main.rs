//! `Stats::html`. The tests in `in_chromium` are ignored, since they need `chromium` and `chromedriver`.

mod browser;
mod data;
mod http;
mod in_chromium;
mod scenes;
