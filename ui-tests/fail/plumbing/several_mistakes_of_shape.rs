use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, c, d] = [(); 4].map(|()| Recipience::<u8>::new());
    plumbing! {
        a -> pipe(b); //~ ->
        b => fork(c => pipe(a), d => pip(e)); //~ a ~ pip
        strat = false; //~ strat
    };
}
