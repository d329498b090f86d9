//! A command on a pseudo-terminal, which `script` from util-linux provides.

/// The arguments of `script` that run `command` on a terminal of this width, and copy what it shows to standard output.
pub fn script_arguments(columns: u16, command: &[&str]) -> [String; 5] {
    let words: Vec<_> = command.iter().map(|word| format!("'{}'", word.replace('\'', r"'\''"))).collect();
    let line = format!("stty cols {columns} rows 50 -opost; TERM=xterm NO_COLOR= {} 2>/dev/null", words.join(" "));
    ["--quiet", "--return", "--command", &line, "/dev/null"].map(String::from)
}
