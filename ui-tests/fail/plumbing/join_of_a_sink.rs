use recipience::{Recipience, plumbing, sink};

fn main() {
    let (a, db) = (Recipience::<u8>::new(), sink::each(drop));
    plumbing!(a => fork(db); zip(a, db) => pipe(done = sink::each(|(_, ())| {}))); //~ db
}
