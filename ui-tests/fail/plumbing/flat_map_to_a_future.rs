use recipience::Recipience;

async fn pages(n: u8) -> Vec<u8> {
    vec![n]
}

fn main() {
    let _ = Recipience::<u8>::new().flat_map(pages); //~ flat_map
}
