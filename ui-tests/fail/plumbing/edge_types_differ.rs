use recipience::{Recipience, plumbing};

#[tokio::main]
async fn main() {
    let (numbers, words) = (Recipience::<u8>::new(), Recipience::<String>::new());
    let net = plumbing!(numbers => pipe(words)); //~ words
    net.numbers.pipe(1).unwrap();
    net.words.each(|word| println!("{}", word.len())).await.unwrap();
}
