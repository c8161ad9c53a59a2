use recipience::{Recipience, plumbing, sink};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    let log = sink::each(|n: u8| println!("{n}"));
    plumbing!(a => pipe(log) => pipe(b)); //~ log
}
