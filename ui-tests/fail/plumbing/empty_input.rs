use recipience::plumbing;

fn main() {
    plumbing!(); //~ plumbing!()
}
