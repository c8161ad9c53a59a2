use recipience::{plumbing, recipience};

#[recipience]
struct Job(u8);

plumbing! {
    struct Net { jobs: Job => route(Job(0) => done(Job(0)), job => feed_back(jbos(job))); done: Job } //~ jbos
}

fn main() {
    let _ = Net::new();
}
