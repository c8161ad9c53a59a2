use recipience::plumbing;

fn main() {
    plumbing!(zip(a) => pipe(c)); //~ zip(a)
    plumbing!(latest(a, b, c) => pipe(d)); //~ latest(a, b, c)
    plumbing!(a => with_latest(b) => pipe(c)); //~ with_latest
    plumbing!(zip(a => pipe(b), c) => pipe(d)); //~ =
    plumbing!(withlatest(a, b) => pipe(c)); //~ withlatest
    plumbing!(zip(a, b)); //~ zip
    plumbing!(zip(a, b) => pipe(a)); //~ a
}
