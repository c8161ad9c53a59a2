//! How an error prints, and what lies along its `source()`.

use std::error::Error as StdError;
use std::{fmt, io};

use recipience::{Error, sink, source};

use crate::support::*;

#[derive(Debug)]
struct Layer(&'static str, Option<Box<Layer>>);

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl StdError for Layer {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.1.as_deref().map(|layer| layer as _)
    }
}

async fn failing_with(messages: &[&'static str]) -> Error {
    let cause = messages.iter().rfold(None, |below, text| Some(Box::new(Layer(text, below))));
    let items = futures::stream::iter([Err::<u8, _>(*cause.unwrap())]);
    failure(source::try_stream(items).meta("name", "rows").into_outlet()).await.1
}

#[tokio::test]
async fn debug_and_the_alternate_form_give_the_node_and_then_each_cause_once() {
    let cases: [(&[&str], &str); 5] = [
        (&["no row"], "no row"),
        (&["no row", "no server", "refused"], "no row: no server: refused"),
        (&["no row: no server", "no server", "refused"], "no row: no server: refused"),
        (&["no row (refused)", "refused", ""], "no row (refused)"),
        (&["no row 12", "1", "failed"], "no row 12: 1: failed"),
    ];
    for (messages, expected) in cases {
        let error = failing_with(messages).await;
        assert_eq!(format!("{error:?}"), format!("source `rows` failed: {expected}"));
        assert_eq!(format!("{error:#}"), format!("{error:?}"));
        assert_eq!(error.to_string(), format!("source `rows` failed: {}", messages[0]));
        assert!(format!("{error:#?}").contains("kind: Source"));
    }
}

#[test]
fn an_error_that_is_its_own_source_prints_once() {
    #[derive(Debug)]
    struct Circle;

    impl fmt::Display for Circle {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("round")
        }
    }

    impl StdError for Circle {
        fn source(&self) -> Option<&(dyn StdError + 'static)> {
            Some(self)
        }
    }

    assert_eq!(format!("{:?}", Error::other(Circle)), "round");
}

#[tokio::test]
async fn a_file_error_leads_to_the_systems_own_and_says_it_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("missing/file");
    let expected = std::fs::File::open(&path).unwrap_err();
    let mut errors = vec![
        failure(source::file(&path).into_outlet()).await.1,
        failure(source::lines(&path).into_outlet()).await.1,
    ];
    for sink in [sink::file(&path), sink::append(&path)] {
        errors
            .push(within(below(source::iter(["a"]), |wire| wire.pipe(sink)).1).await.unwrap_err());
    }
    for error in errors {
        let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
        let code = causes.find_map(|cause| cause.downcast_ref::<io::Error>()?.raw_os_error());
        assert_eq!(code, expected.raw_os_error(), "{error}");
        assert_eq!(format!("{error:?}").matches(&expected.to_string()).count(), 1, "{error:?}");
    }
}
