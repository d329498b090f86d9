//! The line at the bottom in which the user types.

use std::path::PathBuf;

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Question {
    Filter,
    GoTo,
    SaveAs,
    /// Answered with one key.
    Replace(PathBuf),
}

pub struct Prompt {
    pub question: Question,
    pub text: String,
    /// An offset in the text.
    pub cursor: usize,
    /// Why the text was refused. It stands above the line until the text changes.
    pub mistake: Option<String>,
    /// How many steps back in the history the text is from.
    steps_back: usize,
}

impl Prompt {
    pub fn new(question: Question, text: String) -> Prompt {
        Prompt { question, cursor: text.len(), text, mistake: None, steps_back: 0 }
    }

    pub fn label(&self) -> &'static str {
        match self.question {
            Question::Filter => "Filter: ",
            Question::GoTo => "Go to frame or time: ",
            Question::SaveAs => "Save as: ",
            Question::Replace(_) => "The file exists. Replace it? (y/n) ",
        }
    }

    /// Takes the usual keys of a shell's line. `history` has earlier answers, the latest last.
    pub fn edit(&mut self, key: KeyEvent, history: &[String]) {
        let (before, after) = self.text.split_at(self.cursor);
        let previous = self.cursor - before.chars().next_back().map_or(0, char::len_utf8);
        let next = self.cursor + after.chars().next().map_or(0, char::len_utf8);
        let word_start = before.trim_end().rfind(' ').map_or(0, |space| space + 1);
        // Windows reports AltGr as Ctrl with Alt.
        let has_control = key.modifiers - KeyModifiers::SHIFT == KeyModifiers::CONTROL;
        match (key.code, has_control) {
            (KeyCode::Left, _) => self.cursor = previous,
            (KeyCode::Right, _) => self.cursor = next,
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => self.cursor = 0,
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => self.cursor = self.text.len(),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => self.replace(previous, self.cursor, ""),
            (KeyCode::Delete, _) => self.replace(self.cursor, next, ""),
            (KeyCode::Char('w'), true) => self.replace(word_start, self.cursor, ""),
            (KeyCode::Char('u'), true) => self.replace(0, self.cursor, ""),
            (KeyCode::Up, _) => self.recall(self.steps_back + 1, history),
            (KeyCode::Down, _) => self.recall(self.steps_back.saturating_sub(1), history),
            (KeyCode::Char(typed), false) if !typed.is_control() => {
                self.replace(self.cursor, self.cursor, typed.encode_utf8(&mut [0; 4]));
            }
            _ => {}
        }
    }

    fn replace(&mut self, start: usize, end: usize, new: &str) {
        self.text.replace_range(start..end, new);
        (self.cursor, self.mistake) = (start + new.len(), None);
    }

    fn recall(&mut self, steps_back: usize, history: &[String]) {
        if let Some(index) = history.len().checked_sub(steps_back).filter(|_| steps_back != self.steps_back) {
            self.replace(0, self.text.len(), history.get(index).map_or("", String::as_str));
            self.steps_back = steps_back;
        }
    }
}
