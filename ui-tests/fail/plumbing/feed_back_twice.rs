use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(b) => fork(feed_back(a)) => feed_back(a)); //~ a
}
