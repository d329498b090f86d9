//! Draws the state. Nothing here reads a frame or changes anything.
//!
//! Only the terminal's own colours are used, and no background, so the screen suits light and dark themes. What is
//! chosen is shown in reverse, and trouble has a mark, so that nothing depends on colour.

mod bars;
mod list;
mod panes;
mod strip;

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::Browser;
use super::state::layout::Pane;
use super::state::lines::{TonedLine, fitted};
use crate::output::Tone;

const MIN_WIDTH: u16 = 40;
const MIN_HEIGHT: u16 = 12;

pub fn draw(browser: &Browser, frame: &mut Frame) {
    let area = frame.area();
    let mut canvas = Canvas { buffer: frame.buffer_mut(), has_color: browser.settings.has_color };
    // The terminal may have been resized since the state was fitted to it.
    let is_fitted = browser.areas.status.union(browser.areas.keys) == area;
    if area.width < MIN_WIDTH || area.height < MIN_HEIGHT {
        return canvas.line(area, 0, &vec![(Tone::Warning, "The terminal is too small; q quits".into())]);
    } else if !is_fitted {
        return;
    }
    bars::status(browser, &mut canvas);
    match &browser.pager {
        Some(pager) => panes::pager(pager, browser.areas.pager, &mut canvas),
        None => {
            strip::draw(browser, &mut canvas);
            list::draw(browser, &mut canvas);
            panes::fields(browser, &mut canvas);
            panes::bytes(browser, &mut canvas);
        }
    }
    if let Some(cursor) = bars::bottom(browser, &mut canvas) {
        frame.set_cursor_position(cursor);
    }
}

struct Canvas<'a> {
    buffer: &'a mut Buffer,
    has_color: bool,
}

impl Canvas<'_> {
    fn style(&self, tone: Tone) -> Style {
        let (color, modifier) = match tone {
            Tone::Plain => (None, Modifier::empty()),
            Tone::Heading => (None, Modifier::BOLD),
            Tone::Faint => (None, Modifier::DIM),
            Tone::Request | Tone::Meaning => (Some(Color::Cyan), Modifier::empty()),
            Tone::Reply => (Some(Color::Green), Modifier::empty()),
            // Yellow, which the other commands use, cannot be read on white.
            Tone::Warning => (Some(Color::Magenta), Modifier::empty()),
            Tone::Error => (Some(Color::Red), Modifier::BOLD),
        };
        Style { fg: color.filter(|_| self.has_color), ..Style::new().add_modifier(modifier) }
    }

    /// Draws the line of that index in the area, as far as it fits.
    fn line(&mut self, area: Rect, index: usize, text: &TonedLine) {
        let spans = text.iter().map(|(tone, text)| Span::styled(text.as_str(), self.style(*tone)));
        Line::from_iter(spans).render(line_of(area, index), self.buffer);
    }

    fn put(&mut self, at: Position, text: &str, style: Style) {
        if self.buffer.area.contains(at) {
            self.buffer.set_string(at.x, at.y, text, style);
        }
    }

    /// Marks a line as the chosen one of its pane.
    fn choose(&mut self, area: Rect, index: usize, has_focus: bool) {
        let mark = if has_focus { Modifier::REVERSED } else { Modifier::UNDERLINED };
        let plain = Style::new().fg(Color::Reset).remove_modifier(Modifier::DIM);
        self.buffer.set_style(line_of(area, index), plain.add_modifier(mark));
    }

    /// Draws the line above a pane. That of the pane with the focus is heavier.
    fn title(&mut self, pane: Rect, text: &str, has_focus: bool) {
        let (rule, tone) = if has_focus { ("━", Tone::Heading) } else { ("─", Tone::Faint) };
        let text = format!(" {} ", fitted(text, usize::from(pane.width).saturating_sub(3)).trim_end());
        let line = vec![(tone, rule.into()), (Tone::Heading, text), (tone, rule.repeat(pane.width.into()))];
        self.line(above(pane), 0, &line);
    }
}

fn line_of(area: Rect, index: usize) -> Rect {
    area.rows().nth(index).unwrap_or_default()
}

fn above(pane: Rect) -> Rect {
    Rect { y: pane.y.saturating_sub(1), height: 1, ..pane }
}

impl Browser {
    fn has_focus(&self, pane: Pane) -> bool {
        self.focus == pane && self.prompt.is_none()
    }
}
