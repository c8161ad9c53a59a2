//! The rows of `docs/channels.md` that are more than a change of name.

use futures::TryStreamExt;
use recipience::{Overflow, Recipience, plumbing};

use crate::settle;

fn keeping(items: usize) -> Recipience<u8> {
    Recipience::new().capacity(items).overflow(Overflow::DropOldest)
}

#[tokio::test]
async fn a_subscriber_that_lags_skips_ahead_and_has_the_count() {
    let net = plumbing!(say = Recipience::new() => hub(room));
    let lagging = net.room.subscribe(keeping(2));
    (1..=5).for_each(net.say.callback());
    net.flow.await.unwrap();

    assert_eq!(lagging.dropped(), 3);
    assert_eq!(lagging.try_collect::<Vec<_>>().await.unwrap(), [4, 5]);
}

#[tokio::test(start_paused = true)]
async fn a_late_watcher_sees_the_present_value_and_then_the_latest() {
    let net = plumbing!(set = Recipience::new() => hub(state));
    let state = net.state.keep_last(1);
    net.set.pipe_all([1, 2]).unwrap();
    settle().await;

    let mut watcher = state.subscribe(keeping(1));
    assert_eq!(watcher.try_next().await.unwrap(), Some(2));
    net.set.pipe_all([3, 4]).unwrap();
    settle().await;
    assert_eq!(watcher.try_next().await.unwrap(), Some(4));
}
