use recipience::{plumbing, sink};

plumbing! {
    struct Net<T> { a: Missing<T> => pipe(b = sink::each(drop)) } //~ Missing
}

fn main() {
    Net::<u8>::new().a.done();
}
