use recipience::{plumbing, recipience};

struct Plain;

#[recipience]
struct Row;

plumbing! {
    struct Net { a: Plain => pipe(b: Row) } //~ Plain
}

fn main() {
    Net::new().a.done();
}
