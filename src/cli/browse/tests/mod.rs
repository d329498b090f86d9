//! Starts the browser from a command line, presses keys, and reads its screen from ratatui's test back end.

#[path = "../../../../tests/cli/support/current.rs"]
mod current;
mod filters;
mod keys;
mod picture;
mod screens;

use std::thread;
use std::time::{Duration, Instant};

use clap::Parser;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{Event, KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::style::Modifier;

use crate::cli::{Cli, Command};
use crate::commands::browse::{self, Browser};

const INCIDENT: &str = "testdata/incident.pcap";
const TOUR: &str = "testdata/tour.pcap";
const TIMEOUT: Duration = Duration::from_secs(60);

struct Session {
    browser: Browser,
    terminal: Terminal<TestBackend>,
    has_quit: bool,
}

impl Session {
    fn start(arguments: &[&str]) -> Session {
        let cli = Cli::parse_from([&["mcbp-dump", "browse"], arguments].concat());
        let Some(Command::Browse(options)) = cli.command else { panic!("this is not browse") };
        let selection = options.selection.without_signals().unwrap();
        let (_, browser) = options.start(&selection, cli.color != clap::ColorChoice::Never).unwrap();
        let terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
        let mut session = Session { browser, terminal, has_quit: false };
        session.settle();
        session
    }

    /// Waits for the other threads, and draws.
    fn settle(&mut self) -> &mut Session {
        let (start, area) = (Instant::now(), self.terminal.backend().buffer().area);
        self.browser.update(area);
        while self.browser.is_busy() {
            assert!(start.elapsed() < TIMEOUT, "the browser stays busy");
            thread::sleep(Duration::from_millis(1));
            self.browser.update(area);
        }
        self.terminal.draw(|frame| browse::draw(&self.browser, frame)).unwrap();
        self
    }

    fn resize(&mut self, columns: u16, lines: u16) -> &mut Session {
        self.terminal.backend_mut().resize(columns, lines);
        self.settle()
    }

    /// Does not wait for what the event starts.
    fn send(&mut self, event: Event) -> &mut Session {
        self.has_quit |= self.browser.handle(&event).is_some();
        self
    }

    fn press(&mut self, code: KeyCode) -> &mut Session {
        self.send(Event::Key(code.into())).settle()
    }

    /// A newline is Enter, a tab is Tab, `⎋` is Esc, and `⌫` clears the prompt.
    fn keys(&mut self, keys: &str) -> &mut Session {
        for key in keys.chars() {
            self.send(key_event(key)).settle();
        }
        self
    }

    fn mouse(&mut self, kind: MouseEventKind, column: usize, row: usize) -> &mut Session {
        let (column, row, modifiers) = (column as u16, row as u16, KeyModifiers::NONE);
        self.send(Event::Mouse(MouseEvent { kind, column, row, modifiers })).settle()
    }

    /// On the first character of that text.
    #[track_caller]
    fn click(&mut self, text: &str) -> &mut Session {
        let screen = self.screen();
        let place = |(row, line): (usize, &str)| Some((line[..line.find(text)?].chars().count(), row));
        let (column, row) = screen.lines().enumerate().find_map(place).unwrap_or_else(|| panic!("{text}:\n{screen}"));
        self.mouse(MouseEventKind::Down(MouseButton::Left), column, row)
    }

    fn buffer(&self) -> &Buffer {
        self.terminal.backend().buffer()
    }

    /// The text of each line's cells that have the modifier.
    fn lines_with(&self, modifier: Modifier) -> Vec<String> {
        let lines = self.buffer().content.chunks(self.buffer().area.width.into());
        let text = |cells: &[ratatui::buffer::Cell]| {
            let cells = cells.iter().filter(|cell| cell.modifier.contains(modifier));
            String::from_iter(cells.map(|cell| cell.symbol())).trim_end().to_owned()
        };
        lines.map(text).collect()
    }

    fn screen(&self) -> String {
        self.lines_with(Modifier::empty()).join("\n") + "\n"
    }

    /// What is shown in reverse, line by line, with single spaces.
    fn lit(&self) -> Vec<String> {
        let lines = self.lines_with(Modifier::REVERSED).into_iter().filter(|line| !line.is_empty());
        lines.map(|line| Vec::from_iter(line.split_whitespace()).join(" ")).collect()
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Session {
        assert!(self.screen().contains(text), "{text:?} is not on the screen:\n{}", self.screen());
        self
    }

    #[track_caller]
    fn lacks(&mut self, text: &str) -> &mut Session {
        assert!(!self.screen().contains(text), "{text:?} is on the screen:\n{}", self.screen());
        self
    }

    /// The title of the fields names the chosen frame.
    #[track_caller]
    fn is_at(&mut self, frame: u64) -> &mut Session {
        let is_title = |line: &str| ["─", "━"].iter().any(|rule| line.starts_with(&format!("{rule} #{frame} ")));
        assert!(self.screen().lines().any(is_title), "frame {frame} is not chosen:\n{}", self.screen());
        self
    }
}

fn key_event(key: char) -> Event {
    Event::Key(match key {
        '\n' => KeyCode::Enter.into(),
        '\t' => KeyCode::Tab.into(),
        '⎋' => KeyCode::Esc.into(),
        '⌫' => ratatui::crossterm::event::KeyEvent::new(KeyCode::Char('u'), KeyModifiers::CONTROL),
        _ => KeyCode::Char(key).into(),
    })
}

/// A browser on pasted text. The file must outlive it.
fn pasted(text: &str, options: &[&str]) -> (Session, tempfile::NamedTempFile) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    (Session::start(&[&[file.path().to_str().unwrap()], options].concat()), file)
}
