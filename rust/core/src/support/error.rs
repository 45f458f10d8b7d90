//! The one error type of the crate.

/// Why a call did not finish.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Bad input. The message names the value and, where there is one, the remedy.
    #[error("{0}")]
    Invalid(String),
    #[error("this needs about {} MB more memory than the process can get", .bytes >> 20)]
    OutOfMemory { bytes: u64 },
    #[error(
        "this object is busy with a call that this thread has not finished, so a signal handler or a policy cannot use it now; set a flag, and act on it after the call"
    )]
    Reentered,
    #[error(
        "another thread was using this object when the process was forked; pass the child a pickled copy"
    )]
    Forked,
    /// Raised by the caller's own code: an interrupt hook or a policy.
    #[error(transparent)]
    External(Box<dyn std::error::Error + Send + Sync>),
}

pub type Result<T> = std::result::Result<T, Error>;

/// An [`Error::Invalid`] with a formatted message.
macro_rules! invalid {
    ($($message:tt)+) => { $crate::support::error::Error::Invalid(format!($($message)+)) };
}

/// Returns an [`Error::Invalid`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::support::error::invalid!($($message)+));
        }
    };
}

pub(crate) use {ensure, invalid};
