use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, c] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(b) => feed_back(a) => pipe(c)); //~ =>
    plumbing!(a => pipe(b) => fork(feed_back(a) => pipe(c))); //~ =>
    plumbing!(a => route(0 => b(0), n => feed_back(a(n)) => pipe(c))); //~ =>
}
