//! The program, run to its end.

use std::io::{Read, Seek, Write};
use std::process::{Command, Output, Stdio};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::running::Finished;

/// Long enough for the largest input of the tests, in a debug build on a busy machine.
const RUN_TIMEOUT: Duration = Duration::from_secs(300);

/// In the project's folder, and without the variables that would change what it does.
pub fn program() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mcbp-dump"));
    for variable in ["SSLKEYLOGFILE", "CB_USERNAME", "CB_PASSWORD", "NO_COLOR"] {
        command.env_remove(variable);
    }
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

pub fn run(arguments: &[&str]) -> Finished {
    run_on([], arguments)
}

pub fn run_on(input: impl AsRef<[u8]>, arguments: &[&str]) -> Finished {
    finish(program().args(arguments), input.as_ref())
}

/// With a file that holds `input` as its standard input.
pub fn finish(command: &mut Command, input: &[u8]) -> Finished {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).and_then(|()| file.rewind()).unwrap();
    let output = output_to(command.stdin(file), Stdio::piped());
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Finished { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// Runs a program to its end, with this as its standard output. One that hangs is ended, and fails its test.
pub fn output_to(command: &mut Command, stdout: impl Into<Stdio>) -> Output {
    output_within(command.stdout(stdout), RUN_TIMEOUT).unwrap_or_else(|| panic!("{command:?} did not end"))
}

/// `None` if the program had to be ended.
pub fn output_within(command: &mut Command, timeout: Duration) -> Option<Output> {
    let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
    let stdout = process.stdout.take().map(read_in_background);
    let stderr = process.stderr.take().map(read_in_background);
    let collect = |reader: Option<JoinHandle<Vec<u8>>>| reader.map(|it| it.join().unwrap()).unwrap_or_default();
    let start = Instant::now();
    while start.elapsed() < timeout {
        if let Some(status) = process.try_wait().unwrap() {
            return Some(Output { status, stdout: collect(stdout), stderr: collect(stderr) });
        }
        thread::sleep(Duration::from_millis(2));
    }
    process.kill().unwrap();
    process.wait().unwrap();
    None
}

fn read_in_background(mut pipe: impl Read + Send + 'static) -> JoinHandle<Vec<u8>> {
    thread::spawn(move || {
        let mut bytes = Vec::new();
        pipe.read_to_end(&mut bytes).unwrap();
        bytes
    })
}
