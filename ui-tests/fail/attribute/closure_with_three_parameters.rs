use recipience::recipience;

#[recipience(convert = |a, b, c| a)] //~ |a, b, c| a
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
