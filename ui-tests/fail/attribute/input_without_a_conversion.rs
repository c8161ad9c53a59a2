use recipience::recipience;

#[recipience(input = String)] //~ String
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
