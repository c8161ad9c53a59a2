use recipience::{Recipience, plumbing};

fn main() {
    let a = Recipience::<u8>::new();
    plumbing!(a => hub(room = Recipience::new())); //~ room
}
