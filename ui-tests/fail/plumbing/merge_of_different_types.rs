use recipience::{Recipience, plumbing};

fn main() {
    let (numbers, words) = (Recipience::<u8>::new(), Recipience::<String>::new());
    let all = Recipience::<String>::new();
    plumbing!(merge(numbers, words) => pipe(all)); //~ words
}
