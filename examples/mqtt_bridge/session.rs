//! Takes messages from the broker and brings it their acks, over one connection after another.

use std::io::{self, Write};
use std::time::Duration;

use rumqttc::{ConnectionError, Packet, PubAck, Publish, QoS, SubscribeReasonCode};
use tokio::select;
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio::time::{self, MissedTickBehavior};

use crate::command::{BATCH, Outcome, report};
use crate::connection::{Connection, Subscription};

/// The bytes of messages in hand at which reading pauses, while acks and pings go on. The broker's
/// own window is no bound: it leaves out QoS 0, and mosquitto 2.0.11 widens it with every ack.
const WINDOW: usize = 4 << 20;
/// What a message weighs beside its topic and payload.
const OVERHEAD: usize = 256;
const RETRY: Duration = Duration::from_millis(500);

pub struct Message {
    pub publish: Publish,
    pub token: Token,
}

/// What it takes to acknowledge a message.
#[derive(Clone, Copy)]
pub struct Token {
    /// On a later connection, the same packet id may stand for another message.
    connection: u64,
    /// A message of QoS 0 has none.
    packet_id: Option<u16>,
    weight: usize,
}

/// The session disconnects when this is dropped.
pub struct Acks(UnboundedSender<Token>);

impl Acks {
    /// MQTT wants them in the order of their messages.
    pub fn send(&self, token: Token) {
        // A session that has ended gives its own error.
        let _ = self.0.send(token);
    }
}

pub struct Session {
    subscription: Subscription,
    connection: Connection,
    /// How many came before `connection`.
    connections_lost: u64,
    messages: UnboundedSender<Message>,
    tokens: UnboundedReceiver<Token>,
    weight_in_hand: usize,
}

enum Ending {
    NoMoreAcks,
    Refused,
}

impl Session {
    /// Closing the receiver leaves all further messages with the broker.
    pub async fn open(
        subscription: Subscription,
    ) -> Outcome<(Self, UnboundedReceiver<Message>, Acks)> {
        let connection = Connection::open(&subscription).await;
        let connection = connection
            .map_err(|error| format!("cannot connect to {}: {error}", subscription.broker))?;
        let (messages, receiver) = mpsc::unbounded_channel();
        let (acks, tokens) = mpsc::unbounded_channel();
        let session = Self {
            subscription,
            connection,
            connections_lost: 0,
            messages,
            tokens,
            weight_in_hand: 0,
        };
        Ok((session, receiver, Acks(acks)))
    }

    pub async fn run(mut self) -> Outcome {
        let Subscription { broker, filter, .. } = &self.subscription;
        let (broker, filter) = (broker.clone(), filter.clone());
        loop {
            match self.serve().await {
                Ok(Ending::NoMoreAcks) => break,
                Ok(Ending::Refused) => {
                    return Err(format!("{broker} refuses to send {filter:?} with QoS 1").into());
                }
                Err(error) => report(format_args!(
                    "lost {broker}, so messages in hand will come again: {error}"
                )),
            }
            self.connections_lost += 1;
            let void_tokens = async {
                while let Some(token) = self.tokens.recv().await {
                    self.weight_in_hand -= token.weight;
                }
            };
            select! {
                connection = reconnect(&self.subscription) => self.connection = connection,
                () = void_tokens => return Ok(()),
            }
        }
        let closed = self.connection.close().await;
        Ok(closed.map_err(|error| format!("{broker} may lack the last acks: {error}"))?)
    }

    async fn serve(&mut self) -> Result<Ending, ConnectionError> {
        let mut pings = time::interval(self.subscription.keep_alive() / 2);
        pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut tokens = Vec::new();
        loop {
            let is_reading = self.weight_in_hand < WINDOW && !self.messages.is_closed();
            select! {
                biased;
                count = self.tokens.recv_many(&mut tokens, BATCH) => match count {
                    0 => return Ok(Ending::NoMoreAcks),
                    _ => self.acknowledge(&mut tokens).await?,
                },
                packet = self.connection.receive(), if is_reading => match packet? {
                    Packet::Publish(publish) => self.take(publish),
                    Packet::SubAck(answer) => match answer.return_codes[..] {
                        [SubscribeReasonCode::Success(QoS::AtLeastOnce)] => {
                            let _ = writeln!(io::stdout(), "subscribed");
                        }
                        _ => return Ok(Ending::Refused),
                    },
                    _ => {}
                },
                _ = pings.tick(), if !is_reading => self.connection.send([Packet::PingReq]).await?,
            }
        }
    }

    fn take(&mut self, publish: Publish) {
        let token = Token {
            connection: self.connections_lost,
            packet_id: (publish.qos != QoS::AtMostOnce).then_some(publish.pkid),
            weight: publish.topic.len() + publish.payload.len() + OVERHEAD,
        };
        if self.messages.send(Message { publish, token }).is_ok() {
            self.weight_in_hand += token.weight;
        }
    }

    async fn acknowledge(&mut self, tokens: &mut Vec<Token>) -> Result<(), ConnectionError> {
        let mut acks = Vec::new();
        for token in tokens.drain(..) {
            self.weight_in_hand -= token.weight;
            if token.connection == self.connections_lost {
                acks.extend(token.packet_id.map(|id| Packet::PubAck(PubAck::new(id))));
            }
        }
        self.connection.send(acks).await
    }
}

async fn reconnect(subscription: &Subscription) -> Connection {
    let mut last_reason = String::new();
    loop {
        time::sleep(RETRY).await;
        match Connection::open(subscription).await {
            Ok(connection) if connection.is_resumed => return connection,
            Ok(connection) => {
                report("the broker has forgotten the session, with any messages that it kept");
                return connection;
            }
            Err(error) if error.to_string() == last_reason => {}
            Err(error) => {
                last_reason = error.to_string();
                report(format_args!("cannot connect yet: {error}"));
            }
        }
    }
}
