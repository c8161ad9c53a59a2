use recipience::{Recipience, plumbing};

fn main() {
    let [a] = [(); 1].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(b = Recipience::new().convert(|n: u8| n.to_string())) => feed_back(a)); //~ a
}
