#![allow(unused_imports)]
use recipience::{plumbing, source};

plumbing! {
    struct Net { a = source::iter([1]) => hub(room) } //~ room
}

fn main() {
    let _ = Net::new();
}
