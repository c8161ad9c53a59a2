use futures::stream::BoxStream;

use crate::work::{Outcome, Work};

pub const BACKLOG: usize = 100;

pub type Events = BoxStream<'static, Event>;

pub enum Event {
    Order(Order),
    Refund(Refund),
    Query(Query),
    Heartbeat,
}

pub struct Order(pub Work);
pub struct Refund(pub Work);
pub struct Query(pub Work);

pub async fn ship(order: Order) -> Outcome {
    order.0.run().await
}

pub async fn repay(refund: Refund) -> Outcome {
    refund.0.run().await
}

pub async fn answer(query: Query) -> Outcome {
    query.0.run().await
}
