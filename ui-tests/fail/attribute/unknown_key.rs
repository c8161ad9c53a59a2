use recipience::recipience;

#[recipience(meta(name = "r"), inptu = u8)] //~ inptu
struct Reading(u8);

fn main() {
    let (inlet, _outlet) = Reading::recipience().split();
    inlet.pipe(1u8).unwrap();
    println!("{} {}", Reading::META.name, Reading(1).0);
}
