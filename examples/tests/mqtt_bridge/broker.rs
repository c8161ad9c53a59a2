//! A `mosquitto` of the test's own, and a client that publishes to it.

use std::fs::{self, File};
use std::process::Command;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering};
use std::thread;

use rumqttc::{Client, Event, MqttOptions, Packet, QoS};
use rustix::process::Signal;
use tempfile::TempDir;

use crate::process::*;

/// Below the ports that the kernel hands out, so that no client takes one during a restart.
static NEXT_PORT: LazyLock<AtomicU16> = LazyLock::new(|| fastrand::u16(10_000..30_000).into());

pub struct Broker {
    server: Running,
    port: u16,
    folder: TempDir,
}

impl Broker {
    /// `settings` are further lines of its configuration.
    pub fn start(settings: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for _ in 0..20 {
            let port = NEXT_PORT.fetch_add(1, Ordering::Relaxed);
            // Started by root, it would otherwise become a user who cannot write to the folder.
            let configuration = format!(
                "listener {port} 127.0.0.1\nallow_anonymous true\nuser root\nset_tcp_nodelay true\n\
                 persistence true\nmax_queued_messages 0\n{settings}\n"
            );
            fs::write(folder.path().join("configuration"), configuration).unwrap();
            if let Some(server) = serve(&folder) {
                return Self { server, port, folder };
            }
        }
        panic!("mosquitto does not start: {}", log_in(&folder))
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    pub fn log(&self) -> String {
        log_in(&self.folder)
    }

    /// It saves its sessions first.
    pub fn stop(&mut self) {
        signal(&self.server, Signal::TERM);
        assert!(self.server.child.wait().unwrap().success());
    }

    pub fn restart(&mut self) {
        self.stop();
        self.server = serve(&self.folder).expect("its port is still free");
    }

    pub fn restart_with_no_sessions(&mut self) {
        self.stop();
        fs::remove_file(self.folder.path().join("mosquitto.db")).unwrap();
        self.server = serve(&self.folder).expect("its port is still free");
    }

    /// Returns once the broker has them all.
    pub fn publish(&self, messages: Vec<(String, Vec<u8>)>) {
        self.publish_with(QoS::AtLeastOnce, messages);
    }

    pub fn publish_with(&self, qos: QoS, messages: Vec<(String, Vec<u8>)>) {
        let mut options = MqttOptions::new("publisher", "127.0.0.1", self.port);
        options.set_max_packet_size(usize::MAX, usize::MAX);
        let (client, mut connection) = Client::new(options, 100);
        let acks = if qos == QoS::AtMostOnce { 1 } else { messages.len() + 1 };
        thread::spawn(move || {
            for (topic, payload) in messages {
                client.publish(topic, qos, false, payload).unwrap();
            }
            client.publish("unheard", QoS::AtLeastOnce, false, "").unwrap();
        });
        let events = connection.iter().map(Result::unwrap);
        let is_ack = |event: &Event| matches!(event, Event::Incoming(Packet::PubAck(_)));
        assert_eq!(events.filter(is_ack).take(acks).count(), acks);
    }
}

/// Gives nothing if it exits, as when its port is taken.
fn serve(folder: &TempDir) -> Option<Running> {
    let log = File::create(folder.path().join("log")).unwrap();
    let mut command = Command::new("mosquitto");
    let mut server =
        Running::start(command.args(["-c", "configuration"]).current_dir(folder).stderr(log));
    let is_ready = || log_in(folder).contains(" running");
    eventually("mosquitto ran or exited", || {
        is_ready() || server.child.try_wait().unwrap().is_some()
    });
    is_ready().then_some(server)
}

fn log_in(folder: &TempDir) -> String {
    fs::read_to_string(folder.path().join("log")).unwrap()
}
