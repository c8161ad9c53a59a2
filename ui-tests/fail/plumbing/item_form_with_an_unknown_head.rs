use recipience::{plumbing, recipience};

#[recipience]
struct Row;

plumbing! {
    struct Net { a: Missing => pipe(b: Row) } //~ Missing
}

fn main() {
    let _ = Net::new();
}
