use recipience::{Recipience, plumbing};

fn main() {
    let [jobs, b, other] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(jobs => pipe(b) => feed_back(job)); //~ job
    plumbing!(jobs => pipe(b) => feed_back(other)); //~ other
}
