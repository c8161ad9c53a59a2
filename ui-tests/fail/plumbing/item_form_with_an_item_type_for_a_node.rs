use recipience::{Recipience, plumbing, recipience};

#[recipience]
struct Row;

plumbing! {
    struct Net { a: Row => pipe(b: u8 = Recipience::new().convert(|_| 1u8)) } //~ u8
}

fn main() {
    let _ = Net::new();
}
