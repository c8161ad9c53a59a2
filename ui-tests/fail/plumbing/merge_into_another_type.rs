use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    let words = Recipience::<String>::new();
    plumbing!(merge(a, b) => pipe(words)); //~ words
}
