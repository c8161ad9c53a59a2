use recipience::{plumbing, recipience};

#[recipience]
struct Reading;

#[recipience]
struct Alert;

plumbing! {
    struct Telemetry { a: Reading => pipe(d: Alert) } //~ d
}

fn main() {
    let _ = Telemetry::new().d;
}
