use recipience::{Recipience, plumbing};

struct Ticket;

fn main() {
    let [a, b, c, d] = [(); 4].map(|()| Recipience::<Ticket>::new());
    plumbing!(a => fork(b, c) => pipe(d)); //~ a
}
