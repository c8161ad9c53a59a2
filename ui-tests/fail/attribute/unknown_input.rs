use recipience::recipience;

#[recipience(input = Missing, convert = |_| Self)] //~ Missing
struct Row;

fn main() {
    let _ = Row::recipience().split();
}
