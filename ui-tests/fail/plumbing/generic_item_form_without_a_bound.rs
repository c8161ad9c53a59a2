use recipience::{plumbing, recipience, sink};

#[recipience]
struct Tagged<T: Clone>(T);

plumbing! {
    struct Net<T> { a: Tagged<T> => pipe(b = sink::each(drop)) } //~ Tagged<T>
}

fn main() {
    Net::<u8>::new().a.done();
}
