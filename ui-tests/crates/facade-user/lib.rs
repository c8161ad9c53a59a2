//! Has no dependency on `recipience` itself.

#[test]
fn the_macros_work_through_a_facade() {
    #[facade::recipience(crate = facade::engine, convert = |_: u8| Tick, capacity = 1, overflow = fail)]
    struct Tick;

    #[facade::recipience(crate = ::facade::engine, convert = |_: Tick| Tock)]
    struct Tock;

    facade::plumbing! { struct Clock { a: Tick => pipe(b: Tock); start = false } }

    facade::signal!(Chime);
    assert_eq!(Chime::recipience().split().0.meta().name(), "Chime");

    let clock = Clock::new();
    assert_eq!([clock.a.pipe(1).is_ok(), clock.a.pipe(2).is_ok()], [true, false]);
}
