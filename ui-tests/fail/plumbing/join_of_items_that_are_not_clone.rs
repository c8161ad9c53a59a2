use recipience::{Recipience, plumbing, sink};

struct Order;

fn main() {
    let (a, b) = (Recipience::<Order>::new(), Recipience::<u8>::new());
    plumbing!(latest(a, b) => pipe(c = sink::each(drop))); //~ a
    let (a, b) = (Recipience::<Order>::new(), Recipience::<Order>::new());
    plumbing!(with_latest(a, b) => pipe(c = sink::each(drop))); //~ b
}
