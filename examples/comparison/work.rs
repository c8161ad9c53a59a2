//! Scripted work, which stands in for calls to a service and records how it was run.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::{Instant, sleep};

pub type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone, Copy)]
pub enum End {
    Well,
    InError,
    InPanic,
}

pub struct Work {
    id: u64,
    seconds: u64,
    end: End,
    log: Log,
}

#[derive(Clone)]
pub struct Log {
    start: Instant,
    finished: Arc<Mutex<Vec<(u64, u64)>>>,
}

impl Work {
    pub async fn run(self) -> Outcome {
        sleep(Duration::from_secs(self.seconds)).await;
        match self.end {
            End::Well => self.log.finished.lock().unwrap().push((self.id, self.log.now())),
            End::InError => return Err(format!("work {} broke", self.id).into()),
            End::InPanic => panic!("work {} broke", self.id),
        }
        Ok(())
    }
}

impl Log {
    pub fn new() -> Self {
        Self { start: Instant::now(), finished: Arc::default() }
    }

    pub fn work(&self, id: u64, seconds: u64, end: End) -> Work {
        Work { id, seconds, end, log: self.clone() }
    }

    pub fn now(&self) -> u64 {
        self.start.elapsed().as_secs()
    }

    /// The id of each piece of work that ended well and the second at which it did, by id.
    pub fn finished(&self) -> Vec<(u64, u64)> {
        let mut finished = self.finished.lock().unwrap().clone();
        finished.sort_unstable();
        finished
    }

    /// Whether all work has been run or dropped.
    pub fn is_at_rest(&self) -> bool {
        Arc::strong_count(&self.finished) == 1
    }
}
