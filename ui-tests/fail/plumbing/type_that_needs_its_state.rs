use recipience::{Recipience, plumbing, recipience};

#[recipience(state = u8, convert = |n: u8, step| Self(n + *step))]
struct Row(u8);

fn main() {
    let a = Recipience::<u8>::new();
    plumbing!(a => pipe(b: Row)); //~ Row
}
