use recipience::{Recipience, plumbing, sink};

#[tokio::main]
async fn main() {
    let (a, log) = (Recipience::<u8>::new(), sink::each(drop));
    let net = plumbing!(a => pipe(log));
    net.log.each(|n| println!("{n}")).await.unwrap(); //~ each
}
