//! `zip`, `latest` and `with_latest`.
