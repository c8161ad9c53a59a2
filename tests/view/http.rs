//! Just enough HTTP, on loopback.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

/// A status and a body, or `None` to hang up.
type Handler = Box<dyn Fn() -> Option<(u16, String)> + Send>;

pub struct Server {
    pub url: String,
    handler: Arc<Mutex<Handler>>,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    pub fn at(target: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}{target}", listener.local_addr().unwrap());
        let handler = Arc::new(Mutex::new(Box::new(|| None) as Handler));
        let server = Self { url, handler: Arc::clone(&handler), requests: Arc::default() };
        let requests = Arc::clone(&server.requests);
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (handler, requests) = (Arc::clone(&handler), Arc::clone(&requests));
                thread::spawn(move || {
                    let (request, _) = read_message(&stream).ok().filter(|it| !it.0.is_empty())?;
                    requests.lock().unwrap().push(request);
                    let (status, body) = handler.lock().unwrap()()?;
                    let head = "Content-Type: text/html\r\nConnection: close\r\nContent-Length";
                    let answer =
                        format!("HTTP/1.1 {status} \r\n{head}: {}\r\n\r\n{body}", body.len());
                    stream.write_all(answer.as_bytes()).ok()
                });
            }
        });
        server
    }

    pub fn answer(&self, handler: impl Fn() -> Option<(u16, String)> + Send + 'static) {
        *self.handler.lock().unwrap() = Box::new(handler);
    }

    pub fn show(&self, flow: &recipience::Flow) {
        let flow = flow.handle();
        self.answer(move || Some((200, flow.stats().html())));
    }

    /// The first line of each.
    pub fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }
}

pub fn request(port: u16, method: &str, path: &str, body: &str) -> io::Result<Vec<u8>> {
    let mut stream = TcpStream::connect(("127.0.0.1", port))?;
    let head = format!("Host: 127.0.0.1:{port}\r\nContent-Length: {}", body.len());
    stream.write_all(format!("{method} {path} HTTP/1.1\r\n{head}\r\n\r\n{body}").as_bytes())?;
    Ok(read_message(&stream)?.1)
}

/// Its first line and its body.
fn read_message(stream: &TcpStream) -> io::Result<(String, Vec<u8>)> {
    let mut reader = BufReader::new(stream);
    let lines =
        reader.by_ref().lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
    let head = lines.collect::<io::Result<Vec<_>>>()?;
    let length =
        |line: &String| line.to_lowercase().strip_prefix("content-length:")?.trim().parse().ok();
    let mut body = vec![0; head.iter().find_map(length).unwrap_or(0)];
    reader.read_exact(&mut body)?;
    Ok((head.into_iter().next().unwrap_or_default(), body))
}
