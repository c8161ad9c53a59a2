use recipience::{Recipience, plumbing};

fn main() {
    let [a, flow] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(flow)); //~ flow
}
