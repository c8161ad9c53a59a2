use recipience::{plumbing, recipience};

struct Plain;

#[recipience]
struct Marked;

plumbing! {
    struct Net { a: Marked => pipe(b: Plain) } //~ Plain
}

fn main() {
    let _ = Net::new();
}
