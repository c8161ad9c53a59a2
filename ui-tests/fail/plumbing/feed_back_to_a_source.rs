use recipience::{Recipience, plumbing, source};

fn main() {
    let [b] = [(); 1].map(|()| Recipience::<u8>::new());
    plumbing!(a = source::iter([1]) => pipe(b) => feed_back(a)); //~ a
}
