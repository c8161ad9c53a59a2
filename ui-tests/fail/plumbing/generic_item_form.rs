use recipience::plumbing;

plumbing! {
    struct Net<T> { a: T => pipe(b: T) } //~ <
}

fn main() {}
