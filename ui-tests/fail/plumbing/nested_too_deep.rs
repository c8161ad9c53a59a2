use recipience::plumbing;

fn main() {
    plumbing!(a => fork
        (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a
        => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a =>
        fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a =>
        fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a =>
        fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a =>
        fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a =>
        fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a =>
        fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork (a => fork
        (b) //~ (
    )))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))));
}
