use recipience::recipience;

#[recipience(convert = |text: &str| Self(text.len()))] //~ &str
struct Length(usize);

fn main() {
    let _ = Length::recipience();
}
