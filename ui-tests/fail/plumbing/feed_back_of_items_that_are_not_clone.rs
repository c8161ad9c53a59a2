use recipience::{Recipience, plumbing, sink};

fn main() {
    let [a] = [(); 1].map(|()| Recipience::<u8>::new());
    struct Job(u8);
    plumbing!(a => pipe(b = Recipience::new().convert(Job)) => pipe(c = Recipience::new()) => fork(feed_back(c)) => pipe(d = sink::each(drop))); //~ c
}
