use recipience::{Recipience, plumbing};

fn main() {
    let (a, b) = (Recipience::<u8>::new(), Recipience::<String>::new());
    plumbing!(zip(a, b) => pipe(c = Recipience::<(String, u8)>::new())); //~ c
}
