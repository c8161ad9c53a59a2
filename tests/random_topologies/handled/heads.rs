//! Feeds the first nodes.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use futures::future::{BoxFuture, join_all};
use futures::{FutureExt, StreamExt, stream};
use recipience::source::Source;
use recipience::{Inlet, source};

use super::item::Item;
use super::oracle::{Claim, HeadId, Oracle};
use super::plan::{Asking, Failure, Supply};
use super::receipts;
use crate::run::dawdle;

#[derive(Clone)]
pub struct Producer {
    pub oracle: Oracle,
    pub head: HeadId,
    pub may_discard: bool,
    pub is_drained: bool,
}

impl Supply {
    fn failing_at(self) -> Option<u32> {
        match self.failure? {
            Failure::Error(number) | Failure::Panic(number) => Some(number.min(self.items)),
            Failure::Caught(_) => None,
        }
    }

    fn good_items(self) -> u32 {
        self.failing_at().unwrap_or(self.items)
    }
}

impl Producer {
    fn item(&self, number: u32) -> Item {
        let item = Item::new(number, self.head, &self.oracle);
        if self.may_discard {
            self.oracle.lock().excuse(item.part);
        }
        item
    }

    /// Also gives how often it has been read.
    pub fn source(&self, supply: Supply) -> (Source<Item>, Arc<AtomicU32>) {
        let (this, reads) = (self.clone(), Arc::new(AtomicU32::new(0)));
        let count = Arc::clone(&reads);
        let numbers = 0..supply.good_items() + u32::from(supply.failure.is_some());
        let numbers = stream::iter(numbers).then(move |n| supply.pause.before(n).map(move |()| n));
        let results = numbers.map(move |number| {
            count.fetch_add(1, SeqCst);
            match supply.failure {
                _ if number < supply.good_items() => Ok(this.item(number)),
                Some(Failure::Panic(_)) => resume_unwind(Box::new("on purpose")),
                _ => Err("on purpose"),
            }
        });
        (source::try_stream(results), reads)
    }

    pub fn receipt(&self, inlet: &Inlet<Item>) -> BoxFuture<'static, ()> {
        let (head, inlet) = (self.head, inlet.clone());
        receipts::ask(&self.oracle, move |now| Claim::Receipt(head, now), move || inlet.receipt())
            .boxed()
    }

    async fn ask(
        &self,
        inlet: &Inlet<Item>,
        asking: Option<Asking>,
        number: u32,
    ) -> Option<BoxFuture<'static, ()>> {
        let asking = asking.filter(|it| number >= it.from && number.is_multiple_of(it.every))?;
        let answer = self.receipt(inlet);
        if !asking.waits || number > asking.from + 4 * asking.every {
            return Some(answer);
        }
        answer.await;
        None
    }

    pub async fn send(self, inlet: Inlet<Item>, supply: Supply, asking: Option<Asking>) {
        let mut answers = Vec::new();
        for number in 0..supply.good_items() {
            supply.pause.before(number).await;
            let item = self.item(number);
            let part = item.part;
            match if number % 11 == 4 { inlet.pipe(item) } else { inlet.send(item).await } {
                Ok(()) => self.oracle.lock().accept(part),
                Err(_) => self.oracle.lock().withdraw(part),
            }
            answers.extend(self.ask(&inlet, asking, number).await);
        }
        if supply.failure.is_some() {
            self.oracle.lock().has_trouble = true;
            inlet.error("on purpose");
        }
        inlet.done();
        join_all(answers).await;
    }

    pub async fn attach(self, inlet: Inlet<Item>, supplies: Vec<Supply>, asking: Option<Asking>) {
        let (mut clients, mut answers) = (Vec::new(), Vec::new());
        for supply in supplies {
            let (source, reads) = self.source(supply);
            clients.push((inlet.attach(source), supply, reads));
            dawdle(supply.items % 5).await;
        }
        for number in 0..asking.map_or(0, |it| it.from + 3 * it.every) {
            answers.extend(self.ask(&inlet, asking, number).await);
            dawdle(1).await;
        }
        for (flow, supply, reads) in clients {
            let (result, reads) = (flow.await, reads.load(SeqCst));
            let is_whole = reads == supply.good_items() + u32::from(supply.failure.is_some());
            let has_failed = is_whole && supply.failure.is_some();
            let mut oracle = self.oracle.lock();
            let is_right = result.is_err() == has_failed && (is_whole || self.is_drained);
            let came_too_late = self.is_drained && reads == 0;
            if !is_right && !came_too_late && !oracle.has_trouble {
                oracle.find(format!("{supply:?} was read {reads} times, and gave {result:?}"));
            }
        }
        inlet.done();
        join_all(answers).await;
    }
}
