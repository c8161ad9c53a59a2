use recipience::recipience;

#[recipience(ordered_by = |row| row.0)] //~ ordered_by
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
