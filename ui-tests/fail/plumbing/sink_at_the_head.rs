use recipience::{Recipience, plumbing, sink};

fn main() {
    let [b, c] = [(); 2].map(|()| Recipience::<u8>::new());
    let log = sink::each(|n: u8| println!("{n}"));
    plumbing!(log => fork(b, c)); //~ log
}
