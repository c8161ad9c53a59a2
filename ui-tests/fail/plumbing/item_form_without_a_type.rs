use recipience::{plumbing, recipience};

#[recipience]
struct Reading;

plumbing! {
    struct Net { a: Reading => pipe(b) } //~ b
}

fn main() {
    let net: Net = Net::new();
    net.a.done();
}
