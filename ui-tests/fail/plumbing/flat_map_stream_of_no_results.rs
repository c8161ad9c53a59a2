use futures::stream;
use recipience::Recipience;

fn main() {
    let _ = Recipience::<u8>::new().flat_map_stream(|n| stream::iter([n])); //~ flat_map_stream
    let _ = Recipience::<u8>::new().flat_map_stream(|n| vec![n]); //~ flat_map_stream
    let _ = Recipience::<u8>::new().switch_map(|n| async move { n }); //~ switch_map
}
