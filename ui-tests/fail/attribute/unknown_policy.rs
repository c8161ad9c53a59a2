use recipience::recipience;

#[recipience(capacity = 8, overflow = DropOldest)] //~ DropOldest
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
