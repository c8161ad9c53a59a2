use recipience::recipience;

#[recipience(meta(name = "r"), convert = )] //~ convert
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
