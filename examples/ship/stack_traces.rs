//! The operator that joins the lines of a stack trace to the line before them.

use std::time::Duration;

use recipience::BoxError;
use recipience::op::{Emitter, Flush, Hold, Items, Operator, Shape};
use recipience::source::Line;

use crate::event::{Event, MOST_BYTES};

/// After so long with no line, an event is taken to be whole.
const QUIET: Duration = Duration::from_secs(1);

const PYTHON: &str = "Traceback (most recent call last):";

#[derive(Default)]
pub struct StackTraces {
    open: Option<(Event, Hold)>,
    /// Python's trace ends with a line that is not indented, which names the exception.
    awaits_exception: bool,
}

impl StackTraces {
    fn continues(&mut self, text: &str) -> bool {
        if text.starts_with([' ', '\t']) {
            return true;
        }
        let is_exception = std::mem::replace(&mut self.awaits_exception, text == PYTHON);
        is_exception || self.awaits_exception || text.starts_with("Caused by:")
    }

    fn add(&mut self, line: Line, hold: Hold, out: &mut Emitter<Event>) {
        let continues = self.continues(line.text());
        match &mut self.open {
            // The budget does not count what is kept here, so it needs a bound of its own.
            Some((event, held))
                if continues && event.text.len() + line.text().len() < MOST_BYTES =>
            {
                event.text.extend(["\n", line.text()]);
                event.end = line.position();
                held.join(hold);
            }
            _ => {
                self.close(out);
                self.open = Some((line.into(), hold));
            }
        }
    }

    fn close(&mut self, out: &mut Emitter<Event>) {
        if let Some((event, hold)) = self.open.take() {
            out.emit(event);
            out.release(hold);
        }
    }
}

impl Operator<Line> for StackTraces {
    type Out = Event;

    fn on_item(
        &mut self,
        line: Line,
        hold: Hold,
        out: &mut Emitter<Event>,
    ) -> Result<(), BoxError> {
        self.add(line, hold, out);
        out.wake_in(QUIET);
        Ok(())
    }

    /// Sets the timer once for them all.
    fn on_items(
        &mut self,
        lines: &mut Items<Line>,
        out: &mut Emitter<Event>,
    ) -> Result<(), BoxError> {
        lines.for_each(|(line, hold)| self.add(line, hold, out));
        out.wake_in(QUIET);
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<Event>) -> Result<(), BoxError> {
        self.awaits_exception = false;
        self.close(out);
        Ok(())
    }

    /// Unless the log has ended, more of the open event may follow. So it is kept back, and since its
    /// position is not saved, the next run reads it whole.
    fn on_flush(&mut self, why: Flush, out: &mut Emitter<Event>) -> Result<(), BoxError> {
        if why == Flush::Done {
            self.close(out);
        }
        Ok(())
    }

    /// Most lines are an event each, so many results should move at a time.
    fn shape(&self) -> Shape {
        Shape::Groups
    }
}
