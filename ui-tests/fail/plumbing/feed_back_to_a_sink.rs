use recipience::{Recipience, plumbing, sink};

fn main() {
    let [a] = [(); 1].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(store = sink::each(drop)) => catch(again = Recipience::new().convert(|_| 0) => feed_back(store))); //~ store
}
