use recipience::recipience;

fn main() {
    let limit = 3;

    #[recipience(convert = |n: u8| (n < limit).then_some(Self(n)))] //~ limit
    struct Row(u8);

    let _ = (Row::recipience(), limit);
}
