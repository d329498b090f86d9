//! The program while it runs, for commands that go on until they are stopped.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::TIMEOUT;

/// Ends when it is dropped.
pub struct Running {
    process: Child,
    stdout: Lines,
    stderr: Lines,
}

pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

struct Lines {
    incoming: Receiver<String>,
    seen: String,
}

impl Lines {
    /// Reads no further than it is asked to, if `is_lazy`.
    fn of(pipe: impl Read + Send + 'static, is_lazy: bool) -> Lines {
        let (sender, incoming) = mpsc::sync_channel(if is_lazy { 0 } else { 100_000 });
        thread::spawn(move || {
            BufReader::new(pipe).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Lines { incoming, seen: String::new() }
    }

    fn until(&mut self, is_wanted: impl Fn(&str) -> bool) -> Option<String> {
        let end = Instant::now() + TIMEOUT;
        loop {
            let line = self.incoming.recv_timeout(end.checked_duration_since(Instant::now())?).ok()?;
            self.seen.extend([&line, "\n"]);
            if is_wanted(&line) {
                return Some(line);
            }
        }
    }

    fn all(&mut self) -> String {
        self.until(|_| false);
        std::mem::take(&mut self.seen)
    }
}

impl Running {
    pub fn start(command: &mut Command) -> Running {
        Running::start_on(Stdio::null(), command)
    }

    pub fn start_on(input: impl Into<Stdio>, command: &mut Command) -> Running {
        Running::spawn(command.stdin(input), false)
    }

    /// Its standard output is read only while the test waits for it, as by a slow terminal.
    pub fn start_unread(command: &mut Command) -> Running {
        Running::spawn(command.stdin(Stdio::null()), true)
    }

    fn spawn(command: &mut Command, is_lazy: bool) -> Running {
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let stdout = Lines::of(process.stdout.take().unwrap(), is_lazy);
        let stderr = Lines::of(process.stderr.take().unwrap(), false);
        Running { process, stdout, stderr }
    }

    /// The next line of standard output that holds `text`.
    pub fn prints(&mut self, text: &str) -> String {
        let line = self.stdout.until(|line| line.contains(text));
        line.unwrap_or_else(|| panic!("it did not print {text:?}, and said:\n{}", self.last_words()))
    }

    /// The next line of standard error that holds `text`.
    pub fn says(&mut self, text: &str) -> String {
        let line = self.stderr.until(|line| line.contains(text));
        line.unwrap_or_else(|| panic!("it did not say {text:?}, but:\n{}", self.last_words()))
    }

    #[cfg(unix)]
    pub fn id(&self) -> u32 {
        self.process.id()
    }

    #[cfg(unix)]
    pub fn send_signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    /// Sends a signal such as `INT` or `TERM`, and waits for the end.
    #[cfg(unix)]
    pub fn signal(self, name: &str) -> Finished {
        self.send_signal(name);
        self.finish()
    }

    /// Waits for it to end by itself.
    pub fn finish(mut self) -> Finished {
        let stdout = self.stdout.all();
        let start = Instant::now();
        while self.process.try_wait().unwrap().is_none() {
            assert!(start.elapsed() < TIMEOUT, "it did not end, and said:\n{}", self.last_words());
            thread::sleep(Duration::from_millis(2));
        }
        Finished { code: self.process.wait().unwrap().code(), stdout, stderr: self.stderr.all() }
    }

    fn last_words(&mut self) -> String {
        self.process.kill().ok();
        self.stderr.all()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

impl Finished {
    #[track_caller]
    pub fn with_code(self, code: i32) -> Finished {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn having_said(self, text: &str) -> Finished {
        assert!(self.stderr.contains(text), "{text:?} is not in:\n{}", self.stderr);
        self
    }

    /// The frame records of `--format json`.
    pub fn frames(&self) -> Vec<Value> {
        self.records("frame")
    }

    /// The key of each of those frames.
    pub fn keys(&self) -> Vec<String> {
        self.frames().iter().map(|frame| frame["key"].as_str().unwrap().to_owned()).collect()
    }

    pub fn records(&self, of_type: &str) -> Vec<Value> {
        let records = self.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        records.filter(|record| record["type"] == of_type).collect()
    }
}
