use recipience::{plumbing, recipience};

#[recipience]
struct Row;

plumbing! {
    struct Net(limit) { a: Row => pipe(b: Row); capacity = limit } //~ (limit)
}

fn main() {
    let _ = Net::new(8);
}
