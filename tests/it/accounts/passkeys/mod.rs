//! Passkeys: in Chromium, and over plain HTTP with an authenticator in software.

/// Makes a test for each store of every `async fn(Site)` that it is given.
macro_rules! on_every_store {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            use crate::{accounts::passkeys::site::Site, servers::Shared};

            #[tokio::test]
            async fn on_sqlite() {
                super::$test(Site::start("").await).await;
            }

            #[tokio::test]
            async fn in_memory() {
                super::$test(Site::in_memory().await).await;
            }

            #[tokio::test]
            #[ignore = "needs redis-server"]
            async fn on_redis() {
                let store = Shared::redis().await;
                super::$test(Site::start(&store.settings()).await).await;
            }

            #[tokio::test]
            #[ignore = "needs PostgreSQL"]
            async fn on_postgres() {
                let store = Shared::postgres().await;
                super::$test(Site::start(&store.settings()).await).await;
            }
        }
    )*};
}

mod browser;
mod ceremonies;
mod origins;
mod owners;
mod site;
mod software_key;
