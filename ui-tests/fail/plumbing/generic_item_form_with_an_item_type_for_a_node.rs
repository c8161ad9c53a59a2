use recipience::{plumbing, sink};

plumbing! {
    struct Net<T: Clone, F>(store: F) where F: FnMut(Vec<T>) + Send + 'static {
        a: Vec<T> => pipe(b = sink::each(store)) //~ Vec<T>
    }
}

fn main() {
    Net::<u8, _>::new(drop).a.done();
}
