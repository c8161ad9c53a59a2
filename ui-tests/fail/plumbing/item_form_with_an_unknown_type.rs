use recipience::{plumbing, recipience};

#[recipience]
struct Row;

plumbing! {
    struct Net { a: Row => pipe(b: Missing) => pipe(c: Row) } //~ Missing
}

fn main() {
    let _ = Net::new();
}
