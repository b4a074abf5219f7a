//! Turns a line of the input into the argument of a job, and names the line in messages.

use std::ffi::OsString;
use std::fmt;

use anyhow::{Result, ensure};

/// The maximum number of characters of a line to show in a message.
const SHOWN: usize = 100;

pub struct Line {
    pub index: usize,
    pub argument: OsString,
}

impl Line {
    /// Removes the line ending (LF or CRLF) and the byte-order mark that some Windows programs add.
    pub fn new(index: usize, bytes: &[u8]) -> Result<Self> {
        ensure!(
            index > 0 || !matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]),
            "standard input is UTF-16; save it as UTF-8 (`-Encoding utf8` in PowerShell)"
        );
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let bytes = bytes.strip_suffix(b"\n").unwrap_or(bytes);
        let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
        #[cfg(unix)]
        let argument = std::os::unix::ffi::OsStringExt::from_vec(bytes.to_vec());
        #[cfg(not(unix))]
        let argument = String::from_utf8_lossy(bytes).into_owned().into();
        Ok(Self { index, argument })
    }

    pub fn has_nul(&self) -> bool {
        self.argument.as_encoded_bytes().contains(&0)
    }
}

/// Shows the text of the line. If the line is blank, too long or contains a NUL byte, shows the
/// line number, followed by the start of the text for a long line.
impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.argument.to_string_lossy() {
            text if text.trim().is_empty() => write!(f, "line {} (blank)", self.index + 1),
            _ if self.has_nul() => write!(f, "line {}", self.index + 1),
            text if text.chars().count() > SHOWN => {
                write!(f, "line {} ({text:.SHOWN$}…)", self.index + 1)
            }
            text => f.write_str(&text),
        }
    }
}
