//! A shell in a real terminal: a tmux server of its own, which ends when this is dropped.

use std::process::Command;
use std::time::Instant;

use super::TIMEOUT;
use super::scratch::Scratch;

pub struct Tmux(Scratch);

impl Tmux {
    /// The shell starts in the project's folder, and finds the program as `mcbp-dump`.
    pub fn start(columns: u16, lines: u16) -> Tmux {
        let tmux = Tmux(Scratch::default());
        let folder = std::path::Path::new(env!("CARGO_BIN_EXE_mcbp-dump")).parent().unwrap().display();
        let shell = format!("PATH='{folder}':\"$PATH\" PS1='ready> ' NO_COLOR= SSLKEYLOGFILE= ENV= exec sh");
        let (columns, lines) = (columns.to_string(), lines.to_string());
        tmux.run(&["new-session", "-d", "-x", &columns, "-y", &lines, "-c", env!("CARGO_MANIFEST_DIR"), &shell]);
        tmux.wait_for("ready>");
        tmux
    }

    fn command(&self) -> Command {
        let mut command = Command::new("tmux");
        command
            .args(["-u", "-f", "/dev/null", "-S", &self.0.path("socket")])
            .env_remove("TMUX")
            .env("SHELL", "/bin/sh");
        command
    }

    pub fn run(&self, arguments: &[&str]) -> String {
        let output = self.command().args(arguments).output().expect("tmux should be installed");
        assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// A newline is Enter.
    pub fn type_text(&self, text: &str) -> &Tmux {
        self.run(&["send-keys", "-l", "--", &text.replace('\n', "\r")]);
        self
    }

    pub fn screen(&self) -> String {
        self.run(&["capture-pane", "-p"])
    }

    /// Looks as often as it can, so that the benchmark can time it.
    #[track_caller]
    pub fn wait_until(&self, holds: impl Fn(&str) -> bool) -> &Tmux {
        let start = Instant::now();
        while let Some(screen) = Some(self.screen()).filter(|screen| !holds(screen)) {
            assert!(start.elapsed() < TIMEOUT, "the screen stays so:\n{screen}");
        }
        self
    }

    #[track_caller]
    pub fn wait_for(&self, text: &str) -> &Tmux {
        self.wait_until(|screen| screen.contains(text))
    }

    /// The process that the shell is running.
    #[cfg(target_os = "linux")]
    pub fn foreground_process(&self) -> u32 {
        let shell = self.run(&["display-message", "-p", "#{pane_pid}"]);
        let children = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", shell.trim())).unwrap();
        children.split_whitespace().last().unwrap().parse().unwrap()
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.command().arg("kill-server").output().ok();
    }
}
