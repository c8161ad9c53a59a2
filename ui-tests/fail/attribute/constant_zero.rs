use recipience::recipience;

const NONE: usize = 0;

#[recipience(capacity = NONE)] //~ NONE
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
