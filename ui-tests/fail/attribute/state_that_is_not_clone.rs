use recipience::recipience;

#[recipience(state = Client, convert = fetch)] //~ fetch
struct Row(u8);

struct Client;

async fn fetch(row: Row, _: Client) -> Row {
    row
}

fn main() {
    let _ = (Row(1), Row::recipience(Client));
}
