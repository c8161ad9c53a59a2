//! `--per`: a row for each window of the logs' own time.
//!
//! ```text
//! lines --- requests -+! bad_lines
//!                     +- traffic
//!                     +- paths
//!                     +- windows -+! left_out
//!                                 +- rows --- print
//! ```

use std::collections::BTreeMap;
use std::mem;
use std::time::Duration;

use recipience::op::{self, Window};
use recipience::{CancellationToken, Error, Recipience, plumbing, sink};

use crate::input::Logs;
use crate::line::Block;
use crate::report::{BadLines, LeftOut, Report, TopPaths, Traffic};
use crate::times::{Calendar, Dated, Untimely, in_utc};
use crate::{Request, command, read};

/// A quiet site may have no request for months, but a wrong year must not make all the rest late.
const MAX_JUMP: Duration = Duration::from_secs(300 * 24 * 60 * 60);

const HEADING: &str = "window                    requests      errors         bytes\n";

type Row = Window<(), Counts>;

#[derive(Default)]
struct Counts {
    requests: u64,
    errors: u64,
    bytes: u128,
}

impl Counts {
    fn add(&mut self, Dated { request, .. }: &Dated) {
        self.requests += 1;
        self.errors += u64::from(request.status >= 500);
        self.bytes += u128::from(request.bytes);
    }
}

pub async fn summarise(
    logs: Logs,
    size: Duration,
    grace: Duration,
    stop: CancellationToken,
) -> Result<Report, Error> {
    let window = op::window(size, |dated: &Dated| dated.time)
        .grace(grace)
        .max_jump(MAX_JUMP)
        .late(|dated| Err(Untimely::Late(dated.request.line)))
        .fold(Counts::default, Counts::add);
    // Logs may overlap or come in any order, so each has an event time of its own.
    let mut calendar = Calendar::default();
    let windows = Recipience::new()
        .try_convert(move |request| calendar.date(request))
        .apply(op::per_key(|dated: &Dated| dated.request.line.log(), window));
    let rows = match logs.are_several() {
        true => Recipience::new().fold(BTreeMap::new(), merge).flat_map(BTreeMap::into_values),
        false => Recipience::new(),
    };

    let (progress, mut heading) = (logs.progress(), HEADING);
    let show = move |rows: Vec<Row>| {
        let text = rows.iter().map(text_of).fold(mem::take(&mut heading).to_owned(), |a, b| a + &b);
        progress.suspend(|| command::print(text))
    };
    let net = plumbing!(
        lines = Recipience::new().capacity(16).flat_map(Block::lines).read_ahead(1024)
            => pipe(requests: Request)
            => catch(bad_lines = op::fold(BadLines::default(), BadLines::add))
            => fork(
                traffic = op::fold(Traffic::default(), Traffic::add),
                paths = op::fold(TopPaths::default(), TopPaths::add)
            )
            => pipe(windows)
            => catch(left_out = op::fold(LeftOut::default(), LeftOut::add))
            => pipe(rows = rows.batch(1024, Duration::from_millis(20)))
            => pipe(print = sink::each_blocking(show));
        drain = stop;
        fail_fast = true
    );

    read(logs, net.lines);
    let flow = net.flow.handle();
    net.flow.await?;
    Ok(Report {
        traffic: net.traffic.single().await?,
        bad_lines: net.bad_lines.single().await?,
        paths: net.paths.single().await?,
        left_out: net.left_out.single().await?,
        flow,
    })
}

/// The last log may still add to any window, so these rows wait for the end.
fn merge(mut rows: BTreeMap<Duration, Row>, row: Row) -> BTreeMap<Duration, Row> {
    match rows.get_mut(&row.start) {
        Some(Window { value, is_whole, .. }) => {
            value.requests += row.value.requests;
            value.errors += row.value.errors;
            value.bytes += row.value.bytes;
            *is_whole &= row.is_whole;
        }
        None => drop(rows.insert(row.start, row)),
    }
    rows
}

fn text_of(row: &Row) -> String {
    let Counts { requests, errors, bytes } = row.value;
    let note = if row.is_whole { "" } else { "  cut short" };
    format!("{}  {requests:>12}  {errors:>10}  {bytes:>12}{note}\n", in_utc(row.start))
}
