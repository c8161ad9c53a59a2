use recipience::{Recipience, Wire, plumbing};

fn same(wire: Wire<'_, String>) -> Wire<'_, String> {
    wire
}

fn main() {
    let a = Recipience::<String>::new();
    plumbing!(a => pipe(inner = same)); //~ same
}
