//! The options of `build`.

use anyhow::{Context, Result};
use clap::Args;

use super::console::Console;
use super::exit::Exit;
use super::show::{self, FrameStyle};
use super::values;
use crate::commands::build;
use crate::output::Format;
use crate::protocol::{Opcode, Subject};

pub const EXAMPLES: &str = "\
Examples:
  mcbp-dump build dcp_set_vbucket_state opaque=0xdeadbeef state=dead
  mcbp-dump build set key=user::1 collection_id=8 datatype=json value=@user.json -f table
  mcbp-dump build range_scan_continue --reply status=range_scan_more 'keys[0].key=key0'
  mcbp-dump build get key=user::1 | mcbp-dump replay --to db1/travel --show";

/// The operand that the completion scripts fill with the command's fields.
pub const FIELDS: &str = "fields";

/// All that one name or number stands for. Under its own name, clap would take it for several operands.
type Opcodes = Vec<Opcode>;

#[derive(Args, Debug)]
pub struct Options {
    /// The command, by name or number
    #[arg(value_name = "COMMAND", value_parser = values::command(), hide_possible_values = true)]
    opcodes: Opcodes,
    /// A field and its value: a number, names of states or flags, text, hex:DIGITS or @FILE
    ///
    /// A name is one that `mcbp-dump explain COMMAND` lists, or its end if that is not ambiguous. What is not given is
    /// zero. Lengths and counts are worked out, unless they are given.
    #[arg(id = FIELDS, value_name = "NAME=VALUE")]
    fields: Vec<String>,
    /// Build the command's reply instead of its request
    #[arg(long)]
    reply: bool,
    /// How the frame is printed [default: hex, in which nothing is masked]
    #[arg(short, long, value_name = "FORMAT", ignore_case = true, overrides_with = "format", help_heading = "Output")]
    format: Option<Format>,
    #[command(flatten)]
    style: FrameStyle,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<Exit> {
        // Of the commands that share a number, the first is the client's request to Couchbase.
        let opcode = *self.opcodes.first().context("no command has this number")?;
        let assignments = self.fields.iter().map(|it| build::assignment(it)).collect::<Result<Vec<_>>>()?;
        let built = Subject { opcode, is_reply: self.reply }.build(&assignments)?;
        match self.format {
            // These bytes are made to be sent, so they are printed as they are, also if they are no whole frame.
            None | Some(Format::Hex) if !self.style.has_columns() => console.print(hex::encode(&built.bytes) + "\n")?,
            format => {
                let mut printer = self.style.printer(format, false, console)?;
                build::read_back(&built, &mut printer);
                show::finish(printer)?;
            }
        }
        build::tell_faults(&built, console.warnings());
        Ok(Exit::Done)
    }
}
