use recipience::{Recipience, Wire, plumbing};

fn same(wire: Wire<'_, String>) -> Wire<'_, String> {
    wire
}

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<String>::new());
    plumbing!(a => via(same) => pipe(b)); //~ same
}
