use recipience::{Recipience, plumbing, sink};

fn main() {
    let [a] = [(); 1].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(log = sink::each(drop)) => feed_back(a)); //~ log
}
