//! A rename reaches every mention.

use crate::user::renamed;

/// Renames from each `‸old` in turn, and expects every `old` to change.
fn assert_renames(program: &str) {
    let plain = program.replace('‸', "");
    let pieces: Vec<_> = program.split('‸').collect();
    assert!(pieces.len() > 1);
    for cursor in 1..pieces.len() {
        let program = format!("{}‸{}", pieces[..cursor].concat(), pieces[cursor..].concat());
        assert_eq!(renamed(&program, "fresh"), plain.replace("old", "fresh"), "from {program}");
    }
}

#[test]
fn a_node_of_the_expression_form() {
    assert_renames(
        "fn main() {
            let net = plumbing!(‸old: Reading => fork(b: Reading); merge(‸old, b) => pipe(c: Reading));
            net.‸old.done();
        }",
    );
}

#[test]
fn a_node_that_arms_name() {
    assert_renames(
        "fn main() {
            let net = plumbing!(a: Reading => route(r if true => ‸old(r), r => ‸old(r)); ‸old = node());
            drop(net.‸old);
        }",
    );
}

#[test]
fn a_node_that_is_fed_back_to() {
    assert_renames(
        "fn main() {
            let net = plumbing!(
                ‸old: Reading => fork(feed_back(‸old), b: Reading => feed_back(‸old))
                    => route(r => feed_back(‸old(r)))
            );
            net.‸old.done();
        }",
    );
}

#[test]
fn a_node_that_takes_tokens() {
    assert_renames(
        "fn main() { drop(plumbing!(a: Reading => ack(r => ‸old(r.clone())); ‸old = node()).‸old); }",
    );
}

#[test]
fn a_catch_a_sub_graph_and_a_hub() {
    for step in ["catch(‸old = Recipience::new())", "via(‸old = |wire| wire)", "hub(‸old)"] {
        assert_renames(&format!("fn main() {{ drop(plumbing!(a: Reading => {step}).‸old); }}"));
    }
}

#[test]
fn a_node_with_its_variable() {
    assert_renames(
        "#[tokio::main] async fn main() {
            let old = node();
            let net = plumbing!(‸old => pipe(b: Reading); ‸old => pipe(c: Reading));
            net.old.done();
        }",
    );
}

#[test]
fn a_node_of_the_item_form() {
    assert_renames(
        "plumbing! { pub struct Net { ‸old: Reading => pipe(b: Reading); ‸old => pipe(c: Reading) } }
         fn main() { Net::new().‸old.done(); let Net { old: inlet, .. } = Net::new(); }",
    );
}

#[test]
fn a_node_with_its_argument() {
    assert_renames(
        "plumbing! { struct Net(old: Sink<Reading>) { a: Reading => pipe(‸old); b: Reading => pipe(‸old) } }
         fn main(net: Net) { net.old.dropped(); }",
    );
}

#[test]
fn a_node_that_has_no_field() {
    assert_renames(
        "plumbing! { struct Net { a: Reading => pipe(‸old = node()); ‸old => pipe(c: Reading) } }",
    );
}

#[test]
fn a_meta_key() {
    assert_renames(
        "#[recipience(meta(‸old = 1.0), convert = |r: Reading| Self(r.celsius * Self::META.‸old))]
         struct Alert(f64);
         fn main() { let _ = Alert::META.‸old; }",
    );
}

#[test]
fn a_meta_key_of_a_generic_type_within_a_function() {
    assert_renames(
        "fn main() {
            #[derive(Debug)] #[recipience(meta(‸old = true))] struct Local<T>(T);
            let _ = Local::<u8>::META.‸old;
        }",
    );
}

#[test]
fn a_convert_and_an_annotated_type() {
    assert_renames("#[recipience(convert = ‸old)] struct Alert; fn ‸old(a: Alert) -> Alert { a }");
    assert_renames(
        "#[recipience] struct ‸old; plumbing! { struct Net { a: ‸old => pipe(b: old) } }",
    );
}
