use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => fork(b => feed_back(room)) => hub(room)); //~ room
}
