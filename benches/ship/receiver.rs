//! The other end, on loopback. It checks that each line comes once, by the number in it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

pub const MARK: u8 = b'#';
pub const DIGITS: usize = 8;

#[derive(Clone, Copy)]
pub enum Protocol {
    Http,
    Tcp,
}

struct Count {
    seen: Vec<bool>,
    left: usize,
    line: Vec<u8>,
}

impl Count {
    fn read(&mut self, mut input: impl BufRead) -> io::Result<()> {
        while self.left > 0 {
            self.line.clear();
            if input.read_until(b'\n', &mut self.line)? == 0 {
                break;
            }
            let mark = self.line.iter().rposition(|byte| *byte == MARK).expect("a numbered line");
            let digits = &self.line[mark + 1..][..DIGITS];
            let number = digits.iter().fold(0, |sum, digit| 10 * sum + usize::from(digit - b'0'));
            if let Some(seen) = self.seen.get_mut(number) {
                assert!(!std::mem::replace(seen, true), "line {number} came twice");
                self.left -= 1;
            }
        }
        Ok(())
    }

    fn read_posts(&mut self, mut socket: BufReader<TcpStream>) -> io::Result<()> {
        let mut length = 0;
        while self.left > 0 {
            let mut header = String::new();
            if socket.read_line(&mut header)? == 0 {
                break;
            } else if let Some(value) = header.strip_prefix("content-length:") {
                length = value.trim().parse().map_err(io::Error::other)?;
            } else if header == "\r\n" {
                self.read(socket.by_ref().take(length))?;
                socket.get_mut().write_all(b"HTTP/1.1 204 No Content\r\n\r\n")?;
            }
        }
        Ok(())
    }
}

/// Returns once all have come.
pub fn receive(listener: &TcpListener, protocol: Protocol, lines: usize) -> io::Result<()> {
    let mut count = Count { seen: vec![false; lines], left: lines, line: Vec::new() };
    while count.left > 0 {
        let socket = BufReader::with_capacity(256 << 10, listener.accept()?.0);
        match protocol {
            Protocol::Http => count.read_posts(socket)?,
            Protocol::Tcp => count.read(socket)?,
        }
    }
    Ok(())
}
