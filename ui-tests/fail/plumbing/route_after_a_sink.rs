use recipience::{Recipience, plumbing, sink};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(log = sink::each(drop)) => route(n => b(n))); //~ log
}
