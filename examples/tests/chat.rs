#[path = "chat_page.rs"]
mod page;

use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpStream;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::{Value, json};

use crate::process::*;

on_both! { "chat":
    it_serves_its_page_on_loopback_and_names_a_port_in_use,
    a_late_joiner_gets_the_last_ten_messages,
    joiners_in_mid_conversation_see_no_gap_and_no_repeat,
    a_message_cannot_forge_an_event,
    a_bad_message_is_refused_with_a_reason,
    a_stalled_client_is_cut_off_without_harm_to_the_rest,
    a_client_that_never_reads_again_loses_its_socket,
    a_thousand_clients_get_every_message_in_order,
}

struct Room {
    server: Running,
    address: String,
}

struct Client(BufReader<TcpStream>);

impl Room {
    fn open(program: &str, arguments: &[&str]) -> Self {
        let mut server = Running::start(example(program).args(arguments));
        let address = server.line().strip_prefix("listening on http://").unwrap().to_owned();
        Self { server, address }
    }

    /// HTTP/1.0, so that the reply is not cut into chunks.
    fn request(&self, start: &str, body: &str) -> TcpStream {
        let mut connection = TcpStream::connect(&self.address).unwrap();
        connection.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let headers = format!("Content-Type: application/json\r\nContent-Length: {}", body.len());
        let request = format!("{start} HTTP/1.0\r\n{headers}\r\n\r\n{body}");
        connection.write_all(request.as_bytes()).unwrap();
        connection
    }

    fn reply(&self, start: &str, body: &str) -> String {
        io::read_to_string(self.request(start, body)).unwrap()
    }

    fn say(&self, text: impl ToString) {
        let message = json!({"name": "guest", "text": text.to_string()});
        let reply = self.reply("POST /messages", &message.to_string());
        assert!(reply.starts_with("HTTP/1.0 200"), "{reply}");
    }

    /// Returns once the server has let the client in.
    fn join(&self) -> Client {
        let mut reply = BufReader::new(self.request("GET /messages", ""));
        let head: Vec<_> =
            (&mut reply).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        assert!(head.contains(&"content-type: text/event-stream".into()), "{head:?}");
        Client(reply)
    }

    fn sockets(&self) -> usize {
        let files = open_files(self.server.child.id());
        files.iter().filter(|file| file.to_string_lossy().starts_with("socket:")).count()
    }
}

/// The texts of the messages, until the server closes the connection.
impl Iterator for Client {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        loop {
            let mut line = String::new();
            self.0.read_line(&mut line).unwrap();
            if let Some(data) = line.strip_suffix('\n')?.strip_prefix("data: ") {
                let message: Value = serde_json::from_str(data).unwrap();
                return Some(message["text"].as_str().unwrap().to_owned());
            }
        }
    }
}

impl Client {
    fn numbers(&mut self, count: usize) -> Vec<usize> {
        self.take(count).map(|text| text.trim().parse().unwrap()).collect()
    }
}

/// Enough long messages to fill a client's backlog and every buffer below it, several times over.
fn flood(room: &Room, mut after_each: impl FnMut(usize)) -> usize {
    let count = 3000;
    for n in 0..count {
        room.say(format!("{n:2000}"));
        after_each(n);
    }
    count
}

fn it_serves_its_page_on_loopback_and_names_a_port_in_use(program: &str) {
    let room = Room::open(program, &[]);
    let port = room.address.strip_prefix("127.0.0.1:").unwrap();
    let page = room.reply("GET /", "");
    assert!(page.contains("content-security-policy: default-src 'self';"), "{page}");
    assert!(page.ends_with(include_str!("../chat/page.html")));
    assert!(room.reply("GET /page.js", "").ends_with(include_str!("../chat/page.js")));

    let complaint = complaint(example(program).args(["--port", port]).output().unwrap());
    assert!(
        complaint.contains(&format!("{}: Address already in use", room.address)),
        "{complaint}"
    );
}

fn a_late_joiner_gets_the_last_ten_messages(program: &str) {
    let room = Room::open(program, &[]);
    (0..3).for_each(|n| room.say(n));
    let mut first = room.join();
    (3..25).for_each(|n| room.say(n));
    assert_eq!(first.numbers(25), Vec::from_iter(0..25));

    let mut late = room.join();
    room.say(25);
    assert_eq!(late.numbers(11), Vec::from_iter(15..26));
}

fn joiners_in_mid_conversation_see_no_gap_and_no_repeat(program: &str) {
    let room = Room::open(program, &[]);
    let clients: Vec<_> = thread::scope(|scope| {
        scope.spawn(|| (0..200).for_each(|n| room.say(n)));
        (0..50).map(|_| room.join()).collect()
    });
    for mut client in clients {
        let first = client.numbers(1)[0];
        assert_eq!(client.numbers(199 - first), Vec::from_iter(first + 1..200));
    }
}

fn a_message_cannot_forge_an_event(program: &str) {
    let room = Room::open(program, &[]);
    let client = room.join();
    let texts = ["a\n\ndata: {\"text\":\"forged\"}\r\revent: x", "<b>café</b> & \0", "last"];
    texts.iter().for_each(|text| room.say(text));
    assert_eq!(client.take(3).collect::<Vec<_>>(), texts);
}

fn a_bad_message_is_refused_with_a_reason(program: &str) {
    let room = Room::open(program, &[]);
    let mut client = room.join();
    for (body, status, reason) in [
        ("{".into(), "400", "EOF while parsing"),
        (json!({"name": "guest"}).to_string(), "422", "missing field `text`"),
        (json!({"name": " ", "text": "a"}).to_string(), "422", "name must have 1 to 40"),
        (json!({"name": "a", "text": "é".repeat(2001)}).to_string(), "422", "1 to 2000"),
    ] {
        let reply = room.reply("POST /messages", &body);
        assert!(&reply[9..12] == status && reply.contains(reason), "{reply}");
    }
    room.say(1);
    assert_eq!(client.numbers(1), [1]);
}

fn a_stalled_client_is_cut_off_without_harm_to_the_rest(program: &str) {
    let room = Room::open(program, &["--patience=3600"]);
    let (mut stalled, mut reader) = (room.join(), room.join());
    let count = flood(&room, |n| assert_eq!(reader.numbers(1), [n]));

    let got = stalled.numbers(count);
    assert!(got.len() < count && got == Vec::from_iter(0..got.len()), "{got:?}");
    assert_eq!(room.join().numbers(10), Vec::from_iter(count - 10..count));
}

fn a_client_that_never_reads_again_loses_its_socket(program: &str) {
    let room = Room::open(program, &["--patience=1"]);
    let idle = room.sockets();
    let _stalled = room.join();
    assert_eq!(room.sockets(), idle + 1);
    flood(&room, drop);
    eventually("the socket was closed", || room.sockets() == idle);
}

fn a_thousand_clients_get_every_message_in_order(program: &str) {
    static ONE_CROWD_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_CROWD_AT_A_TIME.lock();
    // The usual soft limit is 1,024. The server inherits the new one.
    let limit = getrlimit(Resource::Nofile);
    let current = limit.current.map(|files| files.max(2048));
    setrlimit(Resource::Nofile, Rlimit { current, ..limit }).expect("a hard limit of 2,048 files");

    let room = Room::open(program, &[]);
    let idle = room.sockets();
    let mut clients: Vec<_> = (0..1000).map(|_| room.join()).collect();
    (0..50).for_each(|n| room.say(n));
    for client in &mut clients {
        assert_eq!(client.numbers(50), Vec::from_iter(0..50));
    }

    clients.truncate(1);
    eventually("those who left were let go", || room.sockets() == idle + 1);
    room.say(50);
    assert_eq!(clients[0].numbers(1), [50]);
}
