//! Our errors under a reporter that prints every `source()`, as anyhow does.

use std::error::Error as StdError;
use std::iter;

use recipience::{BoxError, source};

use crate::support::*;

fn report(error: &(dyn StdError + 'static)) -> String {
    let chain = iter::successors(Some(error), |&error| error.source());
    Vec::from_iter(chain.map(ToString::to_string)).join(": ")
}

#[tokio::test]
async fn a_reporter_that_is_handed_the_alternate_text_prints_the_cause_once() {
    let rows = source::try_stream(futures::stream::iter([Err::<u8, _>(Boom(3))]));
    let error = failure(rows.meta("name", "rows").into_outlet()).await.1;
    assert_eq!(report(&error), "source `rows` failed: boom at 3: boom at 3");
    assert_eq!(report(&*BoxError::from(format!("{error:#}"))), "source `rows` failed: boom at 3");
}
