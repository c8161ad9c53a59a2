//! The streams that `flat_map_stream` and `switch_map` make of an item.

use async_stream::try_stream;
use futures::{Stream, TryStreamExt};

use super::item::{Item, Refused};
use super::plan::{Failure, Pause};

pub fn result_count(item: &Item) -> u32 {
    [1, 3, 0, 2][item.number as usize % 4]
}

/// The item is handled only at the stream's end. It may fail between its results.
pub fn of_copies(
    item: Item,
    pause: Pause,
    failure: Option<Failure>,
) -> impl Stream<Item = Result<Item, Refused>> {
    try_stream! {
        item.see();
        let (count, mut item) = (result_count(&item), item);
        for place in 0..count {
            pause.before(item.number + place).await;
            if place == count / 2 {
                item = item.attempt(failure)?;
            }
            yield item.clone();
        }
        pause.before(item.number).await;
        item.handle();
    }
}

/// The same for a switch, which may drop the stream and its results. The item must have been excused.
/// No flush waits for it.
pub fn replaceable(
    item: Item,
    pause: Pause,
    failure: Option<Failure>,
) -> impl Stream<Item = Result<Item, Refused>> {
    item.keep();
    let running = Running(Some(item));
    let results = try_stream! {
        let mut running = running;
        let number = running.item().number;
        for place in 0..result_count(running.item()) {
            pause.before(number + place).await;
            running.0 = running.0.take().map(|item| item.attempt(failure)).transpose()?;
            running.item().keep();
            yield running.item().clone();
        }
        pause.before(number).await;
    };
    results.inspect_ok(Item::excuse)
}

/// Its item is not handled for as long as its stream is there.
struct Running(Option<Item>);

impl Running {
    fn item(&self) -> &Item {
        self.0.as_ref().expect("an error ends the stream")
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.iter().for_each(Item::excuse);
    }
}
