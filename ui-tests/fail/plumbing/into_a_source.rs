use recipience::{Recipience, plumbing, source};

fn main() {
    let (a, counter) = (Recipience::<u8>::new(), source::iter(0..9u8));
    plumbing!(a => pipe(counter)); //~ counter
}
