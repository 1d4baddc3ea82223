//! The runtime that the connections to the stores belong to.

use tokio::{runtime::Handle, task::JoinHandle};

use super::{AuthError, AuthResult};

/// Lets a proxy worker call a store, by running the call on the control runtime.
#[derive(Clone)]
pub struct ControlRuntime(Handle);

impl ControlRuntime {
    /// Must be called on the control runtime.
    pub fn current() -> Self {
        Self(Handle::current())
    }

    pub fn spawn<T: Send + 'static>(&self, task: impl Future<Output = T> + Send + 'static) -> JoinHandle<T> {
        self.0.spawn(task)
    }

    /// Runs `call` in a task of its own, which finishes even if the caller stops waiting.
    pub async fn run<T: Send + 'static>(
        &self,
        call: impl Future<Output = AuthResult<T>> + Send + 'static,
    ) -> AuthResult<T> {
        self.spawn(call).await.map_err(AuthError::unavailable)?
    }
}
