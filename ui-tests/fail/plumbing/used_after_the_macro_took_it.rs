use recipience::{Recipience, plumbing};

fn main() {
    let (a, b) = (Recipience::<u8>::new(), Recipience::<u8>::new());
    plumbing!(a => pipe(b));
    let _ = a.split(); //~ a
}
