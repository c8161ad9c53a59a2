use recipience::recipience;

#[recipience(budget = (|_| 1, 1024))] //~ |_| 1
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
