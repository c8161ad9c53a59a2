use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, c] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(b) => route(0 => c(0), n => b(n - 1))); //~ b
}
