use recipience::recipience;

#[recipience(overflow = drop_oldest)] //~ overflow
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
