//! An item that tells the oracle what is done with it.

use std::fmt;
use std::panic::resume_unwind;
use std::sync::Mutex;

use recipience::Error;
use tokio::time::sleep;

use super::oracle::{AckId, HeadId, Oracle, PartId};
use super::plan::{Failure, Pause};
use crate::run::{TICK, dawdle};

/// Dropping one tells the oracle nothing, so it is never handled.
pub struct Item {
    pub number: u32,
    pub part: PartId,
    pub oracle: Oracle,
}

impl Item {
    pub fn new(number: u32, head: HeadId, oracle: &Oracle) -> Self {
        let part = oracle.lock().make(head, weight(number));
        Self { number, part, oracle: oracle.clone() }
    }

    pub fn joined(items: Vec<Self>, oracle: &Oracle) -> Self {
        let part = oracle.lock().join(&Vec::from_iter(items.iter().map(|item| item.part)));
        Self { number: items.last().map_or(0, |last| last.number), part, oracle: oracle.clone() }
    }

    pub fn weight(&self) -> usize {
        weight(self.number)
    }

    pub fn token(&self, ack: AckId) -> Self {
        let part = self.oracle.lock().stamp(self.part, ack);
        Self { number: self.number, part, oracle: self.oracle.clone() }
    }

    #[track_caller]
    pub fn see(&self) {
        self.oracle.lock().see(self.part);
    }

    pub fn keep(&self) {
        self.oracle.lock().keep(self.part);
    }

    pub fn excuse(&self) {
        let mut oracle = self.oracle.lock();
        oracle.see(self.part);
        oracle.excuse(self.part);
    }

    pub fn handle(self) {
        self.oracle.lock().handle(self.part);
    }

    #[track_caller]
    pub fn attempt(self, failure: Option<Failure>) -> Result<Self, Refused> {
        self.see();
        let fails = match failure {
            Some(Failure::Caught(period)) => self.number.is_multiple_of(period),
            Some(Failure::Error(number) | Failure::Panic(number)) if number == self.number => {
                self.oracle.lock().has_trouble = true;
                true
            }
            _ => false,
        };
        match failure {
            _ if !fails => Ok(self),
            Some(Failure::Panic(_)) => resume_unwind(Box::new("on purpose")),
            _ => Err(Refused(Mutex::new(Some(self)))),
        }
    }

    /// An error that carries no item came of none.
    pub fn recover(error: &Error, oracle: &Oracle) -> Self {
        match error.downcast_ref::<Refused>() {
            Some(refused) => refused.0.lock().unwrap().take().expect("an error is caught once"),
            None => Self::joined(Vec::new(), oracle),
        }
    }
}

fn weight(number: u32) -> usize {
    [2, 1, 5, 0, 3, 30, 1][number as usize % 7]
}

impl Clone for Item {
    fn clone(&self) -> Self {
        let part = self.oracle.lock().copy(self.part);
        Self { number: self.number, part, oracle: self.oracle.clone() }
    }
}

/// An error that carries its item to the catch.
pub struct Refused(Mutex<Option<Item>>);

impl fmt::Debug for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("refused")
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl std::error::Error for Refused {}

impl Pause {
    pub async fn before(self, number: u32) {
        match self {
            Self::Turns(period) if number.is_multiple_of(period) => {
                dawdle(3 - number % 4 % 3).await
            }
            Self::Tick(period) if number % period == 2 => sleep(TICK).await,
            _ => {}
        }
    }
}
