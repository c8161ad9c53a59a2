use recipience::recipience;

#[recipience(meta(unit = "C", unit = "F"))] //~ unit
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
