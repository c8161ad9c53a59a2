use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, lonely] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(b); lonely); //~ lonely
}
