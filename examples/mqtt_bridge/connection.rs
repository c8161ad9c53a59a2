//! One connection to the broker.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, value_parser};
use rumqttc::{
    AsyncClient, ConnAck, ConnectionError, Event, EventLoop, MqttOptions, Packet, QoS, StateError,
};
use tokio::time::timeout;

/// The most that MQTT allows. A packet over the client's limit would end every connection, since the
/// broker would send it again each time.
const MAX_PACKET_BYTES: usize = 256 << 20;

const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Args)]
pub struct Subscription {
    /// The broker, as HOST:PORT
    pub broker: Address,
    /// The topics to store, such as 'sensors/#'
    #[arg(value_parser = filter)]
    pub filter: String,
    /// The name under which the broker keeps messages while the bridge is away
    #[arg(long, value_name = "NAME", default_value = "mqtt_bridge", value_parser = NonEmptyStringValueParser::new())]
    client_id: String,
    /// How often to ping the broker
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = value_parser!(u16).range(1..))]
    keep_alive: u16,
}

impl Subscription {
    pub fn keep_alive(&self) -> Duration {
        Duration::from_secs(self.keep_alive.into())
    }
}

fn filter(text: &str) -> Result<String, &'static str> {
    match rumqttc::valid_filter(text) && u16::try_from(text.len()).is_ok() {
        true => Ok(text.into()),
        false => {
            Err("a filter has 1 to 65,535 bytes; + and # stand for whole levels, and # comes last")
        }
    }
}

#[derive(Clone)]
pub struct Address {
    host: String,
    port: u16,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts =
            text.rsplit_once(':').filter(|(host, _)| !host.is_empty() && !host.contains('/'));
        let address = parts
            .and_then(|(host, port)| Some(Self { host: host.into(), port: port.parse().ok()? }));
        address.ok_or("write it as HOST:PORT, such as localhost:1883")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

/// It is never reconnected, since the event loop would then yield what it had read before.
pub struct Connection {
    events: EventLoop,
    /// The broker still knew the client, and so has kept its messages.
    pub is_resumed: bool,
}

impl Connection {
    pub async fn open(subscription: &Subscription) -> Result<Self, ConnectionError> {
        let Subscription { broker, filter, client_id, .. } = subscription;
        let mut options = MqttOptions::new(client_id, &broker.host, broker.port);
        options.set_clean_session(false).set_manual_acks(true);
        options.set_keep_alive(subscription.keep_alive());
        options.set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
        let (client, mut events) = AsyncClient::new(options, 1);
        // The broker sends no more until it has our acks, so they must not wait for a fuller segment.
        events.network_options.set_tcp_nodelay(true);
        client.try_subscribe(filter, QoS::AtLeastOnce).expect("a valid filter, and room for it");

        let is_resumed = matches!(
            events.poll().await?,
            Event::Incoming(Packet::ConnAck(ConnAck { session_present: true, .. }))
        );
        Ok(Self { events, is_resumed })
    }

    /// Runs the client's event loop, with its pings, up to the next packet.
    pub async fn receive(&mut self) -> Result<Packet, ConnectionError> {
        loop {
            if let Event::Incoming(packet) = self.events.poll().await? {
                // The answer to a ping may wait behind many messages, and any of them is as good.
                self.events.state.await_pingresp = false;
                return Ok(packet);
            }
        }
    }

    /// Writes to the socket itself. What is given to `AsyncClient` goes out only while the event
    /// loop is polled, and that reads as well.
    pub async fn send(
        &mut self,
        packets: impl IntoIterator<Item = Packet>,
    ) -> Result<(), ConnectionError> {
        let network = self.events.network.as_mut().ok_or(StateError::ConnectionAborted)?;
        let sending = async {
            for packet in packets {
                network.write(packet).await?;
            }
            network.flush().await
        };
        Ok(timeout(PATIENCE, sending).await.or(Err(ConnectionError::FlushTimeout))??)
    }

    /// Waits for the broker to hang up. To close a socket with unread messages would reset it, and
    /// the broker might then never read the last acks.
    pub async fn close(mut self) -> Result<(), ConnectionError> {
        self.send([Packet::Disconnect]).await?;
        let network = self.events.network.as_mut().ok_or(StateError::ConnectionAborted)?;
        let hanging_up = async { while network.read().await.is_ok() {} };
        timeout(PATIENCE, hanging_up).await.or(Err(ConnectionError::NetworkTimeout))
    }
}
