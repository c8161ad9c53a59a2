use recipience::{plumbing, recipience};

#[recipience]
struct Row;

fn main() {
    plumbing!(a: Row.capacity(8) => pipe(b: Row)); //~ :
}
