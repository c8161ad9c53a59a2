use recipience::{Recipience, plumbing};

struct Ticket;

fn main() {
    let a = Recipience::<Ticket>::new();
    let net = plumbing!(a => hub(room)); //~ room
    net.room.dropped();
}
