//! Cleans lines, and splits them into words.

pub mod byte_format;
pub mod embedded;
pub mod encoding;
pub mod escape;
pub mod lines;
pub mod margin;
pub mod prefix;
pub mod tokens;
