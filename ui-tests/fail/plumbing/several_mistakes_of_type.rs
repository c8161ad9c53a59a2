use recipience::{Recipience, plumbing};

fn main() {
    let (a, words) = (Recipience::<u8>::new(), Recipience::<String>::new());
    let [files, b, c] = [(); 3].map(|()| Recipience::<std::fs::File>::new());
    plumbing! {
        a => pipe(words); //~ words
        files => fork(b, c); //~ files
    };
}
