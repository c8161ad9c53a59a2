use recipience::{Recipience, plumbing, recipience};

#[recipience]
struct Row;

plumbing! {
    struct Net { a = Recipience::new() => pipe(b: Row) } //~ a
}

fn main() {
    let _ = Net::new();
}
