use futures::stream;
use recipience::{Recipience, plumbing};

fn main() {
    let a = Recipience::<u8>::new().flat_map(|n| stream::iter([n, n])); //~ flat_map
    plumbing!(a => pipe(b = Recipience::<u8>::new()));
}
