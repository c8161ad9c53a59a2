//! Senders that wait for room take turns, cost little, and never wait for one that has gone.

use std::future::poll_fn;
use std::thread;
use std::time::Duration;

use futures::future::BoxFuture;
use futures::{FutureExt, SinkExt, StreamExt, poll};
use recipience::{Inlet, Outlet, plumbing};

use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum By {
    Send,
    Sink,
}

impl By {
    async fn send(self, inlet: &mut Inlet<u32>, item: u32) -> bool {
        match self {
            Self::Send => Inlet::send(inlet, item).await.is_ok(),
            Self::Sink => inlet.feed(item).await.is_ok(),
        }
    }

    async fn repeat(self, mut inlet: Inlet<u32>, item: u32) {
        while self.send(&mut inlet, item).await {}
    }

    fn once(self, inlet: &Inlet<u32>, item: u32) -> BoxFuture<'static, ()> {
        let mut inlet = inlet.clone();
        async move { assert!(self.send(&mut inlet, item).await) }.boxed()
    }

    /// Sends that wait, and that nothing will poll again.
    async fn parked(self, inlet: &Inlet<u32>, count: usize) -> Vec<BoxFuture<'static, ()>> {
        let mut sends: Vec<_> = (0..count).map(|_| self.once(inlet, 99)).collect();
        for send in &mut sends {
            assert!(poll!(tokio::task::unconstrained(send)).is_pending());
        }
        sends
    }
}

fn full(capacity: usize) -> (Inlet<u32>, Outlet<u32>) {
    let (inlet, outlet) = plain().capacity(capacity).split();
    inlet.pipe_all(vec![0; capacity]).unwrap();
    (inlet, outlet)
}

/// How often each of the senders 0, 1 and 2 comes up for a slow listener.
async fn assert_even_shares(mut outlet: Outlet<u32>, case: &str) {
    let mut shares = [0; 3];
    for _ in 0..3_000 {
        shares[next(&mut outlet).await as usize] += 1;
        settle().await;
    }
    assert!(shares.iter().all(|share| (800..=1_200).contains(share)), "{case}: {shares:?}");
}

#[tokio::test(start_paused = true)]
async fn tasks_that_keep_sending_get_even_shares() {
    for senders in [[By::Send; 3], [By::Sink; 3], [By::Sink, By::Send, By::Sink]] {
        for capacity in [4, 1, 100] {
            let (inlet, outlet) = plain().capacity(capacity).split();
            for (n, by) in (0..).zip(senders) {
                tokio::spawn(by.repeat(inlet.clone(), n));
            }
            assert_even_shares(outlet, &format!("{senders:?} into {capacity}")).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn tasks_get_even_shares_of_the_head_of_a_flow_too() {
    let (a, b) = (plain().capacity(4), plain());
    let net = plumbing!(a => pipe(b));
    for n in 0..3 {
        tokio::spawn(By::Send.repeat(net.a.clone(), n));
    }
    assert_even_shares(net.b, "a flow").await;
}

#[tokio::test(start_paused = true)]
async fn senders_that_give_up_or_are_forgotten_leave_the_shares_even() {
    let (inlet, outlet) = full(4);
    let _forgotten = By::Send.parked(&inlet, 3).await;
    for n in 0..3 {
        tokio::spawn(By::Send.repeat(inlet.clone(), n));
    }
    tokio::spawn(async move {
        while !inlet.is_done() {
            inlet.send(0).now_or_never();
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    });
    assert_even_shares(outlet, "beside those that left").await;
}

#[tokio::test]
async fn threads_get_their_share_beside_each_other_and_beside_a_task() {
    for tasks in [0, 1] {
        let (inlet, mut outlet) = full(4);
        for n in 0..3 {
            let inlet = inlet.clone();
            if n < tasks {
                tokio::spawn(By::Send.repeat(inlet, n));
            } else {
                thread::spawn(move || while inlet.blocking_send(n).is_ok() {});
            }
        }
        let mut shares = [0; 3];
        for _ in 0..600 {
            shares[next(&mut outlet).await as usize] += 1;
            settle().await;
        }
        // A thread misses its turns while the kernel does not run it, hence the slack.
        assert!(shares.iter().all(|&share| share >= 60), "{tasks} tasks: {shares:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn polls_grow_in_proportion_to_the_number_of_senders() {
    const SENDERS: u32 = 2_000;
    for (by, is_slow) in [(By::Send, true), (By::Send, false), (By::Sink, true), (By::Sink, false)]
    {
        let ((inlet, mut outlet), polls) = (full(4), Counter::default());
        for n in 0..SENDERS {
            let (mut send, polls) = (by.once(&inlet, n), polls.clone());
            tokio::spawn(poll_fn(move |cx| {
                polls.bump();
                send.poll_unpin(cx)
            }));
        }
        settle().await;
        for _ in 0..4 + SENDERS {
            next(&mut outlet).await;
            if is_slow {
                settle().await;
            }
        }
        assert!(polls.get() <= 10 * SENDERS as usize, "{by:?}, {is_slow}: {polls:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_sender_that_is_cancelled_passes_its_turn_on() {
    for (by, was_woken) in
        [(By::Send, true), (By::Send, false), (By::Sink, true), (By::Sink, false)]
    {
        let (inlet, mut outlet) = full(1);
        let mut cancelled = by.parked(&inlet, 3).await;
        let last = tokio::spawn(by.once(&inlet, 1));
        settle().await;
        if !was_woken {
            cancelled.clear();
        }
        next(&mut outlet).await;
        cancelled.clear();
        within(last).await.unwrap();
        drop(inlet);
        assert_eq!(items(outlet).await, [1], "{by:?}, {was_woken}");
    }
}

#[tokio::test(start_paused = true)]
async fn any_number_of_forgotten_senders_never_keeps_a_listener_waiting() {
    for by in [By::Send, By::Sink] {
        for (capacity, forgotten) in [(1, 1), (1, 200), (4, 3), (4, 200)] {
            let (inlet, outlet) = full(capacity);
            let _forgotten = by.parked(&inlet, forgotten).await;
            tokio::spawn(by.repeat(inlet, 1));
            settle().await;
            let got = within(outlet.skip(capacity).take(50).collect::<Vec<_>>()).await;
            assert!(got.into_iter().map(Result::unwrap).eq([1; 50]), "{by:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_forgotten_sender_keeps_no_place_from_a_producer_that_comes_later() {
    for by in [By::Send, By::Sink] {
        let (inlet, mut outlet) = full(1);
        let _forgotten = by.parked(&inlet, 3).await;
        next(&mut outlet).await;
        within(by.once(&inlet, 1)).await;
        assert_eq!(next(&mut outlet).await, 1);
        inlet.pipe(2).unwrap();
        assert_eq!(next(&mut outlet).await, 2);
    }
}

#[tokio::test(start_paused = true)]
async fn a_place_passes_over_forgotten_senders_even_if_the_listener_reads_no_further() {
    for (by, forgotten) in [(By::Send, 1), (By::Sink, 1), (By::Send, 20)] {
        let (inlet, mut outlet) = full(4);
        let _forgotten = by.parked(&inlet, forgotten).await;
        let last = tokio::spawn(by.once(&inlet, 1));
        settle().await;
        next(&mut outlet).await;
        assert!(!is_pending(last).await, "{by:?} behind {forgotten}");
    }
}

#[test]
fn a_forgotten_sender_does_not_hold_up_a_thread_without_a_runtime() {
    watched("a thread", || {
        let (inlet, outlet) = full(1);
        let _forgotten = futures::executor::block_on(By::Send.parked(&inlet, 3));
        thread::spawn(move || (1..100).try_for_each(|n| inlet.blocking_send(n)));
        let got = futures::executor::block_on_stream(outlet).take(100);
        assert!(got.map(Result::unwrap).eq(0..100));
    });
}
