use recipience::{Recipience, plumbing, sink};

fn main() {
    let a = Recipience::<u8>::new();
    plumbing!(a => pipe(log = sink::each(drop).blocking())); //~ blocking
}
