//! A stand-in for the client of a remote service.

use std::io;

pub struct Directory;

impl Directory {
    /// The site of `north/boiler` is `north`. A real client would ask a server, and could fail.
    pub async fn site_of(&self, sensor: &str) -> io::Result<Option<String>> {
        Ok(sensor.split_once('/').map(|(site, _)| site.to_owned()))
    }
}
