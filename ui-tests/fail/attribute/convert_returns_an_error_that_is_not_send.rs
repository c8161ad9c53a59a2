use recipience::recipience;

#[recipience(input = String, convert = parse)] //~ parse
struct Reading(u8);

fn parse(text: String) -> Result<Reading, Box<dyn std::error::Error>> {
    Ok(Reading(text.parse()?))
}

fn main() {
    let _ = Reading::recipience();
}
