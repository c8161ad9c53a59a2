use recipience::op::RateLimit;
use recipience::{Recipience, plumbing};

plumbing! {
    struct Paced(items: Recipience<u8>, pace: RateLimit) { items => pipe(pace) } //~ RateLimit
}

fn main() {}
