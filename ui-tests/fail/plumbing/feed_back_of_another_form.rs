use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(b) => feed_back(a, b)); //~ b
    plumbing!(a => pipe(b) => feed_back(a(1))); //~ (1)
    plumbing!(a => pipe(b) => feed_back(a = Recipience::new())); //~ =
    plumbing!(a => pipe(b) => feed_back()); //~ feed_back()
    plumbing!(a => route(0 => b(0), _ => feed_back(a))); //~ feed_back
    plumbing!(a => route(0 => b(0), n => feed_back(a, n))); //~ feed_back
}
