use recipience::recipience;

#[recipience(convert = async |row| row, ordered_by = String::len)] //~ String::len
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
