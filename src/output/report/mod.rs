//! Reports for people to read, such as those of `stats`, `explain` and `replay`. comfy-table draws them.

mod page;
pub mod percentiles;

use comfy_table::{Table, presets};

pub use self::page::Page;
use super::Screen;

/// The spaces between two columns.
pub const GAP: u16 = 2;

pub fn make_borderless(table: &mut Table, screen: Screen) {
    table.load_style(presets::NOTHING).force_no_tty().style_text_only();
    if screen.has_color {
        table.enforce_styling();
    }
    let count = table.column_count();
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, if index + 1 < count { GAP } else { 0 }));
    }
}
