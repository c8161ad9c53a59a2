//! A source on a terminal device, in a process that has no terminal of its own, as a service has none.

use std::fs::{self, File};
use std::io::Write;
use std::process::Command;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::process::*;

#[test]
fn a_service_that_reads_a_terminal_does_not_make_it_its_own() {
    let line = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&line).and_then(|()| unlockpt(&line)).unwrap();
    let device = ptsname(&line, Vec::new()).unwrap().into_string().unwrap();
    let (folder, mut service) = (tempfile::tempdir().unwrap(), Command::new("setsid"));
    let output = folder.path().join("out");
    service.arg(example("uppercase").get_program()).arg(&device).arg(&output);
    let mut service = Running::start(&mut service);
    eventually("it opened it", || open_files(service.child.id()).contains(&device.clone().into()));

    // Ctrl-C would be a signal to a process whose terminal it is. Ctrl-D ends the input.
    let mut line = File::from(line);
    line.write_all(b"\x03alive\n\x04").unwrap();
    assert!(service.child.wait().unwrap().success());
    assert_eq!(fs::read_to_string(output).unwrap(), "ALIVE\n");
}
