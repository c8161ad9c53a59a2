//! Holds wiring with Recipience and with plain tokio to the same tests, and compares their lengths.
//! `ingest`, `chat` and `mqtt_bridge` are programs, so their tests are in `../tests/`.

/// Runs each test on `ours::run` and on `with_tokio::run`, in paused time.
macro_rules! on_both {
    ($($test:ident,)+) => {$(
        mod $test {
            #[tokio::test(start_paused = true)]
            async fn ours() {
                super::$test(super::ours::run).await
            }

            #[tokio::test(start_paused = true)]
            async fn with_tokio() {
                super::$test(super::with_tokio::run).await
            }
        }
    )+};
}

mod lengths;
mod order_per_key;
mod routing;
mod work;
