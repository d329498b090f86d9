//! Which key or click does what.

use ratatui::crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::Position;

use super::layout::{Pane, TimeAxis};
use super::list::Edge;
use super::prompt::{Prompt, Question};
use super::{Browser, documents};

const LINES_OF_A_WHEEL_STEP: isize = 3;

/// What only the terminal can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Quit,
    Redraw,
    Suspend,
}

/// How many lines a key moves in a pane of that height.
fn movement(code: KeyCode, height: usize) -> Option<isize> {
    let page = height.max(1) as isize;
    Some(match code {
        KeyCode::Down | KeyCode::Char('j') => 1,
        KeyCode::Up | KeyCode::Char('k') => -1,
        KeyCode::PageDown | KeyCode::Char(' ') => page,
        KeyCode::PageUp => -page,
        KeyCode::End | KeyCode::Char('G') => isize::MAX,
        KeyCode::Home | KeyCode::Char('g') => isize::MIN,
        _ => return None,
    })
}

impl Browser {
    pub fn handle(&mut self, event: &Event) -> Option<Request> {
        let request = match *event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.key(key),
            Event::Mouse(mouse) if self.prompt.is_none() => {
                self.mouse(mouse);
                None
            }
            _ => None,
        };
        self.load_detail();
        request
    }

    fn key(&mut self, key: KeyEvent) -> Option<Request> {
        self.message = None;
        let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
        match key.code {
            KeyCode::Char('c') if has_control && self.prompt.is_some() => self.prompt = None,
            KeyCode::Char('c') if has_control => return self.quit(),
            KeyCode::Char('l') if has_control => return Some(Request::Redraw),
            KeyCode::Char('z') if has_control => return Some(Request::Suspend),
            _ if self.prompt.is_some() => self.key_in_prompt(key),
            _ if has_control => {}
            _ if self.pager.is_some() => self.key_in_pager(key.code),
            KeyCode::Char('q') => return self.quit(),
            code => self.key_in_panes(code),
        }
        None
    }

    fn key_in_prompt(&mut self, key: KeyEvent) {
        let Some(mut prompt) = self.prompt.take() else { return };
        match (&prompt.question, key.code) {
            (_, KeyCode::Esc) => {}
            (Question::Replace(path), KeyCode::Char('y' | 'Y')) => self.start_saving(path.clone()),
            (Question::Replace(path), _) => {
                self.prompt = Some(Prompt::new(Question::SaveAs, path.to_string_lossy().into()));
            }
            (_, KeyCode::Enter) => {
                if let Err(mistake) = self.answer(&prompt.question, prompt.text.trim()) {
                    prompt.mistake = Some(mistake);
                    self.prompt = Some(prompt);
                }
            }
            (question, _) => {
                let history = if *question == Question::Filter { &self.history[..] } else { &[] };
                prompt.edit(key, history);
                self.prompt = Some(prompt);
            }
        }
    }

    fn key_in_pager(&mut self, code: KeyCode) {
        let Some(pager) = &mut self.pager else { return };
        match (movement(code, pager.height()), code) {
            (Some(lines), _) => pager.move_by(lines),
            (_, KeyCode::Enter) if pager.has_entries() => self.follow_entry(),
            (_, KeyCode::Esc | KeyCode::Enter | KeyCode::Char('q' | '?' | 's' | 'e')) => self.close_pager(),
            _ => {}
        }
    }

    fn key_in_panes(&mut self, code: KeyCode) {
        let area = match self.focus {
            Pane::List => self.areas.list,
            Pane::Fields => self.areas.fields,
            Pane::Bytes => self.areas.bytes,
        };
        if let Some(lines) = movement(code, area.height.into()) {
            return self.move_in(self.focus, lines);
        }
        match code {
            KeyCode::Left | KeyCode::Char('h') if self.focus == Pane::Bytes => self.move_by_bytes(-1),
            KeyCode::Right | KeyCode::Char('l') if self.focus == Pane::Bytes => self.move_by_bytes(1),
            KeyCode::Tab => self.focus = self.focus.next(),
            KeyCode::BackTab => self.focus = self.focus.next().next(),
            KeyCode::Enter => self.show_whole_table(),
            KeyCode::Esc => self.cancel(),
            KeyCode::Char(':') => self.prompt = Some(Prompt::new(Question::GoTo, String::new())),
            KeyCode::Char('/') => self.ask_for_filter(),
            KeyCode::Char('r') => self.go_to_other_half(),
            KeyCode::Char('c') => self.keep_this_connection(),
            KeyCode::Char('K') => self.keep_this_key(),
            KeyCode::Char('n') => self.go_to_next_trouble(),
            KeyCode::Char('N') => self.go_to_previous_trouble(),
            KeyCode::Char('s') => self.show_report(),
            KeyCode::Char('e') => self.explain(),
            KeyCode::Char('w') => self.ask_where_to_save(),
            KeyCode::Char('?') => self.open_pager(documents::help()),
            _ => {}
        }
    }

    fn move_in(&mut self, pane: Pane, lines: isize) {
        match (pane, &mut self.detail) {
            (Pane::List, _) if lines == isize::MIN => self.list.go_to_edge(Edge::FirstFrame, &self.index),
            (Pane::List, _) if lines == isize::MAX => self.list.go_to_edge(Edge::LastFrame, &self.index),
            (Pane::List, _) => self.list.move_by(lines),
            (Pane::Fields, Some(detail)) => {
                detail.move_by_fields(lines);
                self.note_chosen_field();
            }
            (Pane::Bytes, Some(detail)) => {
                let per_line = detail.grid(self.areas.bytes).per_line as isize;
                self.move_by_bytes(lines.saturating_mul(per_line));
            }
            (_, None) => {}
        }
    }

    fn move_by_bytes(&mut self, bytes: isize) {
        if let Some(detail) = &mut self.detail {
            detail.choose_byte(detail.byte.saturating_add_signed(bytes));
        }
        self.note_chosen_field();
    }

    /// The frame must not change under a user who is reading it.
    fn note_chosen_field(&mut self) {
        self.wanted_field = self.detail.as_ref().and_then(|detail| detail.chosen_field_name());
        self.list.move_by(0);
    }

    fn mouse(&mut self, mouse: MouseEvent) {
        let position = Position::new(mouse.column, mouse.row);
        let lines = match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) => return self.click(position),
            MouseEventKind::ScrollDown => LINES_OF_A_WHEEL_STEP,
            MouseEventKind::ScrollUp => -LINES_OF_A_WHEEL_STEP,
            _ => return,
        };
        match (&mut self.pager, self.areas.pane_at(position)) {
            (Some(pager), _) => pager.move_by(lines),
            (None, Some(pane)) => self.move_in(pane, lines),
            (None, None) => {}
        }
    }

    fn click(&mut self, position: Position) {
        let areas = self.areas;
        self.message = None;
        if let Some(pager) = &mut self.pager {
            if areas.pager.contains(position) && pager.choose_line((position.y - areas.pager.y).into()) {
                self.follow_entry();
            }
            return;
        }
        if areas.bars().contains(position)
            && let Some(span) = self.index.timeline.span()
        {
            let time = TimeAxis { span, columns: areas.bars().width }.start_of(position.x - areas.bars().x);
            return self.list.go_to(self.index.row_at_time(time).unwrap_or(self.index.rows().end));
        }
        let Some(pane) = areas.pane_at(position) else { return };
        self.focus = pane;
        match (pane, &mut self.detail) {
            (Pane::List, _) => return self.list.choose_line((position.y - areas.list.y).into()),
            (Pane::Fields, Some(detail)) => detail.choose_line((position.y - areas.fields.y).into()),
            (Pane::Bytes, Some(detail)) => {
                let (grid, line) = (detail.grid(areas.bytes), usize::from(position.y - areas.bytes.y));
                if let Some(index) = grid.index_at((position.x - areas.bytes.x).into()) {
                    detail.choose_byte((detail.top_of_bytes + line) * grid.per_line + index);
                }
            }
            (_, None) => {}
        }
        self.note_chosen_field();
    }
}
