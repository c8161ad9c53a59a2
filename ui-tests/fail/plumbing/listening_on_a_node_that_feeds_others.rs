use recipience::{Recipience, plumbing};

use futures::StreamExt;

#[tokio::main]
async fn main() {
    let [a, b, c] = [(); 3].map(|()| Recipience::<u8>::new());
    let mut net = plumbing!(a => pipe(b) => pipe(c));
    net.a.each(|n| println!("{}", n.pow(2))).await.unwrap(); //~ each
    net.b.each(|n| println!("{}", n.pow(2))).await.unwrap(); //~ each
    while let Some(n) = net.a.next().await { //~ next
        println!("{}", n.unwrap().pow(2));
    }
    let _ = net.b.next().await; //~ next
    let _ = net.c.next().await;
}
