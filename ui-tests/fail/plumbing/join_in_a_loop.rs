use recipience::plumbing;

fn main() {
    plumbing!(with_latest(events, state) => pipe(next) => feed_back(state)); //~ with_latest
}
