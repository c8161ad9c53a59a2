use recipience::{plumbing, sink, source};

use super::shop::{BACKLOG, Event, Events, answer, repay, ship};
use crate::work::Outcome;

pub async fn run(events: Events) -> Outcome {
    let orders = sink::each_async(ship);
    let refunds = sink::each_async(repay);
    let queries = sink::each_async(answer);
    let net = plumbing!(
        events = source::stream(events) => route(
            Event::Order(order) => orders(order),
            Event::Refund(refund) => refunds(refund),
            Event::Query(query) => queries(query),
            Event::Heartbeat => (),
        );
        capacity = BACKLOG
    );
    Ok(net.flow.await?)
}
