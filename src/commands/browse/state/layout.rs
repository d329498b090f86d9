//! Where each part of the screen stands.

use std::ops::Range;

use ratatui::layout::{Constraint, Layout, Position, Rect};

use crate::stream::Timestamp;

/// From this width on, the bytes stand beside the fields.
const SIDE_BY_SIDE_WIDTH: u16 = 130;
/// From this width on, there is room there for 16 bytes on a line.
const WIDE_BYTES_WIDTH: u16 = 180;
/// A lower screen has no strip.
const MIN_HEIGHT_FOR_STRIP: u16 = 20;
/// The strip has a name on the left of each line, and its peak on the right.
pub const STRIP_MARGIN: u16 = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    List,
    Fields,
    Bytes,
}

impl Pane {
    pub fn next(self) -> Pane {
        match self {
            Pane::List => Pane::Fields,
            Pane::Fields => Pane::Bytes,
            Pane::Bytes => Pane::List,
        }
    }
}

/// The area of a pane or of the pager leaves out its title, which is the line above.
#[derive(Clone, Copy, Debug, Default)]
pub struct Areas {
    pub status: Rect,
    pub strip: Rect,
    pub list: Rect,
    pub fields: Rect,
    pub bytes: Rect,
    pub pager: Rect,
    pub keys: Rect,
}

impl Areas {
    pub fn of(screen: Rect) -> Areas {
        use Constraint::{Fill, Length};

        let [status, body, keys] = screen.layout(&Layout::vertical([Length(1), Fill(1), Length(1)]));
        let strip_height = if screen.height >= MIN_HEIGHT_FOR_STRIP { 3 } else { 0 };
        let [strip, list, lower] = body.layout(&Layout::vertical([Length(strip_height), Fill(2), Fill(3)]));
        let [fields, bytes] = match screen.width {
            WIDE_BYTES_WIDTH.. => lower.layout(&Layout::horizontal([Fill(1), Length(78)]).spacing(2)),
            SIDE_BY_SIDE_WIDTH.. => lower.layout(&Layout::horizontal([Fill(1), Length(44)]).spacing(2)),
            _ => lower.layout(&Layout::vertical([Fill(2), Fill(1)])),
        };
        let [list, fields, bytes, pager] = [list, fields, bytes, body].map(below_title);
        Areas { status, strip, list, fields, bytes, pager, keys }
    }

    pub fn pane_at(&self, position: Position) -> Option<Pane> {
        let panes = [(Pane::List, self.list), (Pane::Fields, self.fields), (Pane::Bytes, self.bytes)];
        panes.into_iter().find(|(_, area)| area.contains(position)).map(|(pane, _)| pane)
    }

    /// The part of the strip that has the bars.
    pub fn bars(&self) -> Rect {
        let width = self.strip.width.saturating_sub(2 * STRIP_MARGIN);
        Rect { x: self.strip.x + STRIP_MARGIN, width, ..self.strip }
    }
}

fn below_title(area: Rect) -> Rect {
    Rect { y: area.y + 1, height: area.height.saturating_sub(1), ..area }
}

/// Spreads a span of time over the columns of the strip.
pub struct TimeAxis {
    pub span: Range<Timestamp>,
    pub columns: u16,
}

impl TimeAxis {
    fn nanos(&self) -> i128 {
        i128::from(self.span.end.0) - i128::from(self.span.start.0)
    }

    pub fn seconds_per_column(&self) -> f64 {
        self.nanos() as f64 / 1e9 / f64::from(self.columns)
    }

    pub fn column_of(&self, time: Timestamp) -> Option<usize> {
        let after_start = i128::from(time.0) - i128::from(self.span.start.0);
        self.span.contains(&time).then(|| (after_start * i128::from(self.columns) / self.nanos()) as usize)
    }

    pub fn start_of(&self, column: u16) -> Timestamp {
        let after_start = self.nanos() * i128::from(column) / i128::from(self.columns.max(1));
        Timestamp((i128::from(self.span.start.0) + after_start) as i64)
    }
}

/// The first line to show, as near to `top` as lets `wanted` be seen in `height` lines.
pub fn scrolled_to(top: usize, wanted: Range<usize>, height: usize) -> usize {
    top.max(wanted.end.saturating_sub(height)).min(wanted.start)
}
