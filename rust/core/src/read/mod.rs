//! The bodies of edge files. The caller decodes the text and works out its layout from the first
//! lines; these loops read the millions of lines that follow.

mod fields;
mod labels;
mod market;
mod table;

pub use labels::Labels;
pub use market::{Matrix, MatrixLayout, read_matrix};
pub use table::{Table, TableLayout, read_table};

use serde::Serialize;

use crate::Result;
use crate::limits::grow;

/// The two ends of each edge.
#[derive(Default)]
pub struct Edges {
    pub online: Vec<u32>,
    pub offline: Vec<u32>,
}

impl Edges {
    #[inline(always)]
    fn push(&mut self, online: u32, offline: u32) -> Result<()> {
        grow(&mut self.online, 1)?;
        grow(&mut self.offline, 1)?;
        self.online.push(online);
        self.offline.push(offline);
        Ok(())
    }
}

/// How many lines had some flaw, and the first of them.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Tally {
    pub count: u64,
    pub first_line: u64,
}

impl Tally {
    fn note(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }
}

/// The start of some text, quoted, for a message.
fn excerpt(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(60)]);
    format!("{:?}", text.trim_end())
}

fn is_number(field: &[u8]) -> bool {
    str::from_utf8(field).is_ok_and(|text| text.parse::<f64>().is_ok())
}
