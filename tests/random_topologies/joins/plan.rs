//! A random join, and the items that would reach it one after another.

use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Join {
    Zip,
    Latest,
    WithLatest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Flush,
    Drain,
    Abort,
}

#[derive(Clone, Copy, Debug)]
pub enum Style {
    Plain,
    Async,
    Blocking,
    Parallel,
    Batched,
}

/// It gives the numbers from 0.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub items: u32,
    pub is_pulled: bool,
    pub has_ack: bool,
    pub budget: Option<usize>,
    /// An inlet's producer asks for a receipt after this item.
    pub receipt_after: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub style: Style,
    pub capacity: Option<usize>,
}

/// The way from a head to the join.
#[derive(Clone, Debug)]
pub struct Arm {
    pub steps: Vec<Step>,
    /// It keeps the multiples of this.
    pub keeps: u32,
    pub fails_at: Option<u32>,
}

#[derive(Debug)]
pub struct Plan {
    pub join: Join,
    /// With one, it feeds both arms.
    pub heads: Vec<Head>,
    pub arms: [Arm; 2],
    pub below: Vec<Step>,
    /// After so many pairs.
    pub sink_fails_after: Option<usize>,
    pub capacity: Option<usize>,
    pub read_ahead: Option<usize>,
    pub fail_fast: bool,
    /// Once the first head has given so many items.
    pub event: Option<(u32, Event)>,
    pub shuffle: Option<u64>,
}

fn sometimes<T>(rng: &mut Rng, one_in: u8, value: impl FnOnce(&mut Rng) -> T) -> Option<T> {
    (rng.u8(..one_in) == 0).then(|| value(rng))
}

fn limit(rng: &mut Rng) -> usize {
    rng.choice([1, 1, 2, 5, 100]).unwrap()
}

fn steps(rng: &mut Rng) -> Vec<Step> {
    use Style::*;
    let count = rng.u8(..3);
    let step = |_| Step {
        style: rng.choice([Plain, Async, Async, Blocking, Parallel, Batched]).unwrap(),
        capacity: sometimes(rng, 4, limit),
    };
    (0..count).map(step).collect()
}

impl Plan {
    pub fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let (is_diamond, most) = (rng.u8(..3) == 0, rng.choice([3, 20, 20, 150]).unwrap());
        let head = |_| Head {
            items: rng.u32(..=most),
            is_pulled: rng.bool(),
            has_ack: rng.bool(),
            budget: sometimes(rng, 6, limit),
            receipt_after: sometimes(rng, 2, |rng| rng.u32(..most)),
        };
        let heads = (0..if is_diamond { 1 } else { 2 }).map(head).collect();
        let mut arms = [(); 2].map(|()| Arm {
            steps: steps(rng),
            keeps: rng.choice([1, 1, 2, 7]).unwrap(),
            fails_at: sometimes(rng, 6, |rng| rng.u32(..most)),
        });
        let join = rng.choice([Join::Zip, Join::Latest, Join::WithLatest]).unwrap();
        if is_diamond && join == Join::Zip {
            // Otherwise it stops its own fork.
            arms[1].keeps = arms[0].keeps;
        }
        let event = |rng: &mut Rng| {
            (rng.u32(..most), rng.choice([Event::Flush, Event::Drain, Event::Abort]).unwrap())
        };
        Self {
            join,
            heads,
            arms,
            below: steps(rng),
            sink_fails_after: sometimes(rng, 10, |rng| rng.usize(..most as usize)),
            capacity: sometimes(rng, 2, limit),
            read_ahead: sometimes(rng, 5, limit),
            fail_fast: rng.u8(..5) == 0,
            event: sometimes(rng, 2, event),
            shuffle: sometimes(rng, 2, |rng| rng.u64(..)),
        }
    }

    pub fn head_of(&self, arm: usize) -> usize {
        arm % self.heads.len()
    }

    /// What comes down each arm, if the heads give so many.
    pub fn arrivals(&self, given: &[u32]) -> [Vec<u32>; 2] {
        [0, 1].map(|index| {
            let Arm { keeps, fails_at, .. } = self.arms[index];
            let items = (0..given[self.head_of(index)]).take_while(|&item| Some(item) != fails_at);
            items.filter(|item| item % keeps == 0).collect()
        })
    }
}
