use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    let token = recipience::CancellationToken::new();
    plumbing!(a => pipe(b); drian = token); //~ drian
}
