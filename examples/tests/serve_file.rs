use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::Stdio;

use crate::process::*;

fn serve(path: &Path) -> (Running, String) {
    let mut server = Running::start(example("serve_file").arg(path).stderr(Stdio::null()));
    let address = server.line().strip_prefix("listening on http://").unwrap().to_owned();
    (server, address)
}

/// HTTP/1.0, so that the body is not cut into chunks.
fn request(address: &str) -> TcpStream {
    let mut connection = TcpStream::connect(address).unwrap();
    connection.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    connection
}

fn status_and_body(address: &str) -> (String, String) {
    let reply = std::io::read_to_string(request(address)).unwrap();
    (reply[9..12].to_owned(), reply.split_once("\r\n\r\n").unwrap().1.to_owned())
}

#[test]
fn a_missing_file_gets_a_reply_with_a_body_and_the_server_stays_up() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let (_server, address) = serve(&path);
    assert_eq!(status_and_body(&address), ("404".into(), "the file is not there\n".into()));
    for text in [String::new(), (0..500_000).map(|n| n.to_string()).collect()] {
        fs::write(&path, &text).unwrap();
        assert!(status_and_body(&address) == ("200".into(), text));
    }
}

#[test]
fn a_client_that_hangs_up_halfway_frees_the_file_descriptor() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 40).unwrap();
    let (server, address) = serve(file.path());
    let is_open = || open_files(server.child.id()).contains(&file.path().to_owned());

    let mut client = request(&address);
    client.read_exact(&mut vec![0; 1 << 20]).unwrap();
    assert!(is_open());
    drop(client);
    eventually("the file was closed", || !is_open());
}
