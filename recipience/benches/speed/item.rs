//! What is sent, and the proof that all of it arrived.

pub trait Item: Clone + Send + Sync + Unpin + 'static {
    const NAME: &str;
    const COUNT: u64;

    fn make(number: u64) -> Self;

    /// A cheap convert.
    fn step(self) -> Self;

    fn digest(&self) -> u64;
}

impl Item for u64 {
    const NAME: &str = "u64";
    const COUNT: u64 = 2_000_000;

    fn make(number: u64) -> Self {
        number
    }

    fn step(self) -> Self {
        self.wrapping_mul(31) ^ 7
    }

    fn digest(&self) -> u64 {
        *self
    }
}

const FILLER: &str = concat!(
    "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx",
    "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx",
    "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx",
);

impl Item for String {
    const NAME: &str = "String";
    const COUNT: u64 = 500_000;

    fn make(number: u64) -> Self {
        let mut text = String::with_capacity(100);
        text.push(char::from(number as u8 & 0x7f));
        text.push_str(FILLER);
        text
    }

    fn step(mut self) -> Self {
        let last = self.pop().map_or(0, |last| last as u8);
        self.push(char::from(last.wrapping_add(1) & 0x7f));
        self
    }

    fn digest(&self) -> u64 {
        u64::from(self.as_bytes()[0]) << 8 | u64::from(self.as_bytes()[99])
    }
}

pub fn four_steps<T: Item>(item: T) -> T {
    item.step().step().step().step()
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Checksum {
    pub total: u64,
    /// The sum of the running totals, which depends on the order.
    ordered: u64,
}

impl Checksum {
    pub fn of<T: Item>(items: impl Iterator<Item = T>) -> Self {
        let mut checksum = Self::default();
        items.for_each(|item| checksum.add(item));
        checksum
    }

    #[inline]
    pub fn with<T: Item>(mut self, item: T) -> Self {
        self.add(item);
        self
    }

    #[inline]
    pub fn add<T: Item>(&mut self, item: T) {
        self.total = self.total.wrapping_add(item.digest()).wrapping_add(1);
        self.ordered = self.ordered.wrapping_add(self.total);
    }
}

pub fn items<T: Item>(count: u64) -> impl Iterator<Item = T> + Send + use<T> {
    (0..count).map(T::make)
}
