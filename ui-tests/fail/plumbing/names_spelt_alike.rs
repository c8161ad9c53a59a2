use recipience::{Recipience, plumbing, sink};

macro_rules! logged {
    ($from:ident, $to:ident) => {{
        let (own, log) = (Recipience::<u8>::new(), sink::each(drop));
        plumbing!(own => pipe(log); $from => pipe($to))
    }};
}

fn main() {
    let (a, log) = (Recipience::<u8>::new(), sink::each(|_: u8| {}));
    logged!(a, log); //~ log
}
