//! Sends a request to an upstream and streams the response back. Knows nothing of tokens.
//!
//! An [`UpstreamGroup`] is what the workers share: the targets and their health. Each worker has a [`Pool`] of its own
//! connections to it, so that no request waits for a lock.

mod answer;
mod attempt;
mod client_body;
mod connect;
mod download;
mod error;
mod forward;
mod health;
mod hop_by_hop;
mod http1;
mod outgoing;
mod pool;
mod resolver;
mod send_queue;
mod target;
mod tls;
mod tunnel;
mod upload;
mod upstream;

pub use answer::Answer;
pub use client_body::{ClientBody, UploadPace, discard_limits};
pub use connect::LocalExecutor;
pub use download::Download;
pub use error::{ProxyError, UploadError};
pub use hop_by_hop::{Passage, has_plain_framing, is_hop_by_hop, items};
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) use http1::fuzz;
pub use outgoing::Outgoing;
pub use pool::Pool;
pub use send_queue::shorten_send_queue;
pub use target::Target;
pub use tunnel::Tunnel;
pub use upload::Upload;
pub use upstream::UpstreamGroup;
