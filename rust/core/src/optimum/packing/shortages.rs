use super::{program::Program, search::Found};
pub struct Prices; pub struct Stretch;
impl Prices { pub fn of(_: &Program, _: &Found) -> crate::support::error::Result<Self> { Ok(Self) } }
