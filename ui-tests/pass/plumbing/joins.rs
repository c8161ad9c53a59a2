use recipience::source::Source;
use recipience::{Hub, Recipience, plumbing, recipience, sink, source};

#[recipience]
#[derive(Clone)]
struct Limit(u8);

#[recipience(convert = |(n, limit): (u8, Limit)| (n > limit.0).then_some(Alarm))]
struct Alarm;

plumbing! {
    struct Watch(readings: Source<u8>) {
        with_latest(readings, limits: Limit) => fork(alarms: Alarm) => hub(all: Hub<(u8, Limit)>)
    }
}

#[tokio::main]
async fn main() -> Result<(), recipience::Error> {
    let Watch { limits, alarms, all, .. } = Watch::new(source::iter([1, 9]));
    limits.callback()(Limit(5));
    drop(all);
    let Alarm = alarms.single().await?;

    // The words are still free for nodes and variables.
    let (zip, latest, with_latest) = (source::iter([1]), Recipience::new(), sink::each(drop));
    plumbing!(zip => pipe(latest) => route(n => with_latest(n))).flow.await?;

    // The types of the inputs follow from what takes the pairs.
    let net = plumbing!(
        latest(zip = Recipience::new(), latest = Recipience::new())
            => pipe(with_latest = sink::each(|_: (u8, char)| {}))
    );
    drop((net.zip, net.latest));
    net.flow.await
}
