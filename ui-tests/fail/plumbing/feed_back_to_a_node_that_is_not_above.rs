use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, c, d] = [(); 4].map(|()| Recipience::<u8>::new());
    plumbing!(a => fork(b) => pipe(c) => feed_back(b)); //~ b
    plumbing!(a => fork(b) => route(0 => c(0), n => feed_back(b(n)))); //~ b
    plumbing!(merge(a, b) => feed_back(c); c => pipe(d)); //~ c
}
