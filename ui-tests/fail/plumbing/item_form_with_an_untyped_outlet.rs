use recipience::{Recipience, plumbing, recipience};

#[recipience]
struct Row;

plumbing! {
    struct Net { a: Row => pipe(b = Recipience::new()) } //~ b
}

fn main() {
    let _ = Net::new();
}
