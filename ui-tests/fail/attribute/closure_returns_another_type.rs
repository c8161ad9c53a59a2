use recipience::recipience;

#[recipience(input = u8, convert = |n| n + 1)] //~ 1
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
