//! Why a call to a store failed, and what is wrong with a store's setup.

#[derive(Debug, Clone, thiserror::Error)]
pub enum StoreError {
    /// The store is unreachable or busy, and may recover by itself.
    #[error("the store is unavailable: {0}")]
    Unavailable(String),
    /// The store will not work until the operator does something.
    #[error("the store cannot be used: {0}")]
    Unusable(String),
}

pub type StoreResult<T> = Result<T, StoreError>;

/// Something about a store's own setup that the operator should know.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Finding {
    /// Data will be lost, or calls will fail.
    Error(String),
    Warning(String),
}

impl StoreError {
    pub(super) fn into_cause(self) -> String {
        let (Self::Unavailable(cause) | Self::Unusable(cause)) = self;
        cause
    }
}
