use recipience::{Recipience, plumbing, sink};

fn main() {
    let (a, db, archive) = (Recipience::<u8>::new(), sink::each(drop), sink::each(drop));
    plumbing!(a => fork(db, archive); merge(db, archive) => pipe(done = sink::each(drop))); //~ db ~ archive
}
