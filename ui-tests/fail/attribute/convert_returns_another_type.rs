use recipience::recipience;

#[recipience(convert = Self::describe)] //~ describe
struct Reading(u8);

impl Reading {
    fn describe(self) -> String {
        self.0.to_string()
    }
}

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
