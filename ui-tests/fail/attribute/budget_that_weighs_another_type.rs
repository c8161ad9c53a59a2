use recipience::recipience;

#[recipience(budget = (1024, String::len))] //~ String::len
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
