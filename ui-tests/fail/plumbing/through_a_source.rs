use recipience::{Recipience, plumbing, source};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    let counter = source::iter(0..9u8);
    plumbing!(a => pipe(counter) => pipe(b)); //~ counter
}
