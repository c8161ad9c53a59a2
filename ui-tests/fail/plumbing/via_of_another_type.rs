use recipience::{Recipience, Wire, plumbing};

fn same(wire: Wire<'_, String>) -> Wire<'_, String> {
    wire
}

fn main() {
    let a = Recipience::<u8>::new();
    plumbing!(a => via(inner = same)); //~ inner
}
