//! Brings the answer of a receipt or a flush before the oracle.

use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};

use futures::FutureExt;
use recipience::Receipt;
use tokio::sync::watch;

use super::oracle::{Claim, Moment, Oracle};

/// It polls within the wake-up itself. A task would run only once the flow's had yielded, by when an early
/// answer may have come true.
struct Question {
    receipt: Mutex<Option<Receipt>>,
    claim: Claim,
    oracle: Oracle,
    is_answered: watch::Sender<bool>,
}

impl Wake for Question {
    fn wake(self: Arc<Self>) {
        let (waker, mut receipt) = (Waker::from(Arc::clone(&self)), self.receipt.lock().unwrap());
        let polled = receipt.as_mut().map(|it| it.poll_unpin(&mut Context::from_waker(&waker)));
        if let Some(Poll::Ready(answer)) = polled {
            *receipt = None;
            self.oracle.lock().judge(self.claim, answer);
            self.is_answered.send_replace(true);
        }
    }
}

/// The answer is judged whether or not the future is polled.
pub fn ask<C: FnOnce(Moment) -> Claim, R: FnOnce() -> Receipt>(
    oracle: &Oracle,
    claim: C,
    receipt: R,
) -> impl Future<Output = ()> + use<C, R> {
    let (claim, (is_answered, mut answer)) = (claim(oracle.lock().now()), watch::channel(false));
    let (receipt, oracle) = (Mutex::new(Some(receipt())), oracle.clone());
    Arc::new(Question { receipt, claim, oracle, is_answered }).wake();
    async move { _ = answer.wait_for(|&is_answered| is_answered).await.unwrap() }
}
