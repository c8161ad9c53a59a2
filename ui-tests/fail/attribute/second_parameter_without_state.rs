use recipience::recipience;

#[recipience(convert = add)] //~ add
struct Row(u8);

fn add(row: Row, step: &mut u8) -> Row {
    Row(row.0 + *step)
}

fn main() {
    let _ = (Row(1), Row::recipience());
}
