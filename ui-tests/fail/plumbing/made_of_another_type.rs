use recipience::{Recipience, plumbing, sink};

fn main() {
    let a = Recipience::<u8>::new();
    plumbing!(a => pipe(log: Recipience<u8> = sink::each(drop))); //~ Recipience<u8>
}
