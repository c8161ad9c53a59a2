use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => via(inner = |wire| wire) => pipe(b) => feed_back(inner)); //~ inner
}
