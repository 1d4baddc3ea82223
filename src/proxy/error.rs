//! What can go wrong on the way to a backend, and whose fault it is.

#[derive(Debug, thiserror::Error)]
pub enum ProxyError {
    #[error("every target fails its health check")]
    NoHealthyTarget,
    #[error("cannot connect to {target}: {cause}")]
    Connect { target: String, cause: String },
    #[error("no connection to {target} within connectTimeout")]
    ConnectTimeout { target: String },
    #[error("{target} gave no valid response: {cause}")]
    Broken { target: String, cause: String },
    #[error("{target} kept silent past its timeout")]
    Silent { target: String },
    #[error(transparent)]
    Upload(#[from] UploadError),
}

/// A fault in the request's body. It is the client's, and counts against no target.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum UploadError {
    #[error("the request's body is over the limit")]
    TooLarge,
    #[error("the request's body broke off")]
    Broken,
    #[error("the client stopped sending the request's body")]
    Silent,
    #[error("the caller may no longer send")]
    Withdrawn,
}
