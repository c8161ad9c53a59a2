use recipience::recipience;

#[recipience]
fn calibrate() {} //~ fn

fn main() {
    calibrate();
}
