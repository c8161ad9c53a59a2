use recipience::{plumbing, recipience};

#[recipience]
#[derive(Clone)]
struct Reading;

#[recipience]
struct Alert;

fn main() {
    plumbing!(a: Reading => pipe(b: Reading); a: Alert => pipe(c: Reading)); //~ Alert
}
