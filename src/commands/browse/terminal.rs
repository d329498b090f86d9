//! The real terminal: taking it over, the loop of keys and screens, and giving it back on every way out.

use std::io::{self, BufWriter, Stdout};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

use anyhow::{Context, Result};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, DisableMouseCapture, EnableMouseCapture, Event};
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute, style};
use ratatui::layout::Rect;
use signal_hook::consts::TERM_SIGNALS;

use super::state::Request;
use super::{Browser, draw};

/// How often the screen catches up with the other threads, while they work and while they do not.
const BUSY_INTERVAL: Duration = Duration::from_millis(25);
const IDLE_INTERVAL: Duration = Duration::from_millis(200);

/// Shows the browser until the user, or a signal, ends it.
pub fn run(mut browser: Browser) -> Result<()> {
    let is_signalled = catch_signals().context("cannot catch signals")?;
    let report_panic = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        restore();
        report_panic(info);
    }));
    let outcome = take_over().and_then(|mut terminal| interact(&mut terminal, &mut browser, &is_signalled));
    restore();
    browser.close();
    outcome.context("cannot use the terminal")
}

fn catch_signals() -> io::Result<Arc<AtomicBool>> {
    let is_signalled = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register(signal, Arc::clone(&is_signalled))?;
    }
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::clone(&is_signalled))?;
    Ok(is_signalled)
}

type RealTerminal = Terminal<CrosstermBackend<BufWriter<Stdout>>>;

fn take_over() -> io::Result<RealTerminal> {
    // The styles already follow --color and NO_COLOR.
    style::force_color_output(true);
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), EnterAlternateScreen, terminal::Clear(terminal::ClearType::All), EnableMouseCapture)?;
    Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(64 << 10, io::stdout())))
}

/// Nothing can be done about a failure here, as when the terminal is gone.
fn restore() {
    execute!(io::stdout(), DisableMouseCapture, LeaveAlternateScreen, cursor::Show).ok();
    terminal::disable_raw_mode().ok();
}

/// Keys are read on a thread of their own, because that read may never return after a hang-up.
fn read_events() -> io::Result<Receiver<io::Result<Event>>> {
    let (sender, receiver) = mpsc::sync_channel(256);
    thread::Builder::new().spawn(move || while sender.send(event::read()).is_ok() {})?;
    Ok(receiver)
}

fn interact(terminal: &mut RealTerminal, browser: &mut Browser, is_signalled: &AtomicBool) -> io::Result<()> {
    let events = read_events()?;
    let mut is_stale = true;
    while !is_signalled.load(Ordering::Relaxed) && !browser.has_nothing_to_show() {
        let was_busy = browser.is_busy();
        if is_stale || was_busy {
            browser.update(Rect::from((Default::default(), terminal.size()?)));
            terminal.draw(|frame| draw(browser, frame))?;
        }
        let first = match events.recv_timeout(if was_busy { BUSY_INTERVAL } else { IDLE_INTERVAL }) {
            Ok(event) => Some(event),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => break,
        };
        is_stale = first.is_some();
        // All that has been typed is taken before the next screen, so a held key does not run on.
        for event in first.into_iter().chain(events.try_iter()) {
            match browser.handle(&event?) {
                None => {}
                Some(Request::Quit) => return Ok(()),
                Some(Request::Redraw) => *terminal = take_over()?,
                Some(Request::Suspend) => {
                    suspend()?;
                    *terminal = take_over()?;
                }
            }
        }
    }
    Ok(())
}

/// Returns when the shell has let the program go on.
fn suspend() -> io::Result<()> {
    restore();
    #[cfg(unix)]
    signal_hook::low_level::raise(signal_hook::consts::SIGTSTP)?;
    Ok(())
}
