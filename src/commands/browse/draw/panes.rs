//! The fields, the bytes, and the pager that covers them.

use ratatui::layout::{Position, Rect};
use ratatui::style::{Modifier, Style};

use super::Canvas;
use crate::commands::browse::Browser;
use crate::commands::browse::state::layout::Pane;
use crate::commands::browse::state::pager::Pager;
use crate::output::Tone;
use crate::protocol::Place;

pub fn fields(browser: &Browser, canvas: &mut Canvas) {
    let (area, has_focus) = (browser.areas.fields, browser.has_focus(Pane::Fields));
    let Some(detail) = &browser.detail else { return canvas.title(area, "Fields", has_focus) };
    canvas.title(area, &detail.title, has_focus);
    for (index, (item, line)) in detail.lines.iter().skip(detail.top).take(area.height.into()).enumerate() {
        canvas.line(area, index, line);
        if *item == detail.chosen && detail.buffer().is_some() {
            canvas.choose(area, index, has_focus);
        }
    }
}

pub fn bytes(browser: &Browser, canvas: &mut Canvas) {
    let (area, has_focus) = (browser.areas.bytes, browser.has_focus(Pane::Bytes));
    let Some((detail, buffer)) = browser.detail.as_ref().and_then(|detail| Some((detail, detail.buffer()?))) else {
        return canvas.title(area, "Bytes", has_focus);
    };
    let title = match buffer.place {
        Place::Inflated(_) => "Bytes of the inflated value".into(),
        Place::Frame if detail.origin.is_empty() => "Bytes".into(),
        Place::Frame => format!("Bytes: {}", detail.origin),
    };
    canvas.title(area, &title, has_focus);

    let (grid, lit) = (detail.grid(area), detail.lit());
    let style_of = |offset: usize| match lit.contains(&offset) {
        _ if has_focus && offset == detail.byte => Style::new().add_modifier(Modifier::BOLD | Modifier::UNDERLINED),
        true => Style::new().add_modifier(Modifier::REVERSED),
        false => Style::new(),
    };
    let starts = (0..buffer.bytes.len()).step_by(grid.per_line).skip(detail.top_of_bytes);
    for (y, start) in (area.top()..area.bottom()).zip(starts) {
        let at = |column: usize| Position::new(area.x + column as u16, y);
        canvas.put(at(0), &format!("{start:>width$}", width = grid.offset_width), canvas.style(Tone::Faint));
        for (index, offset) in (start..buffer.bytes.len()).take(grid.per_line).enumerate() {
            let (hex, text) = match buffer.get(offset) {
                Some(byte @ b' '..=b'~') => (format!("{byte:02x}"), char::from(byte)),
                Some(byte) => (format!("{byte:02x}"), '.'),
                None => ("--".into(), ' '),
            };
            if index > 0 && lit.contains(&offset) && lit.contains(&(offset - 1)) {
                let gap = grid.hex_column(index - 1) + 2..grid.hex_column(index);
                canvas.put(at(gap.start), &" ".repeat(gap.len()), Style::new().add_modifier(Modifier::REVERSED));
            }
            canvas.put(at(grid.hex_column(index)), &hex, style_of(offset));
            canvas.put(at(grid.text_column(index)), &text.to_string(), style_of(offset));
        }
    }
}

pub fn pager(pager: &Pager, area: Rect, canvas: &mut Canvas) {
    let shown = pager.top..pager.lines.len().min(pager.top + usize::from(area.height));
    let place = match shown.len() < pager.lines.len() {
        true => format!("  (lines {} to {} of {})", shown.start + 1, shown.end, pager.lines.len()),
        false => String::new(),
    };
    canvas.title(area, &format!("{}{place}", pager.title), true);
    for (index, line) in shown.enumerate() {
        canvas.line(area, index, &pager.lines[line].text);
        if pager.is_chosen(line) {
            canvas.choose(area, index, pager.chosen_target().is_some());
        }
    }
}
