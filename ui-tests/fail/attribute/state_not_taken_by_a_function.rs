use recipience::recipience;

#[recipience(state = u8, convert = same)] //~ same
struct Row(u8);

fn same(row: Row) -> Row {
    row
}

fn main() {
    let _ = (Row(1), Row::recipience(1));
}
