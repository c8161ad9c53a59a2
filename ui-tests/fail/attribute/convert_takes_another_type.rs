use recipience::recipience;

#[recipience(convert = parse)] //~ parse
struct Reading(u8);

fn parse(text: String) -> Reading {
    Reading(text.len() as u8)
}

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
