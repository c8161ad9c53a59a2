use recipience::{Recipience, op, plumbing};

plumbing! {
    struct Net<T>(batches: op::Batch<T>) { a: Recipience<T> = Recipience::new() => pipe(batches) } //~ op::Batch<T>
}

fn main() {
    let _ = Net::<u8>::new(op::batch(2, std::time::Duration::MAX)).batches;
}
