//! Runs a scenario on each kind of store.

use crate::servers::Shared;

pub enum TestStore {
    Sqlite,
    InMemory,
    Server(Shared),
}

impl TestStore {
    pub fn settings(&self) -> String {
        match self {
            Self::Sqlite => String::new(),
            Self::InMemory => "tokenStore: in-memory\nusers: {store: in-memory}\n".into(),
            Self::Server(server) => server.settings(),
        }
    }
}

/// Each scenario takes a [`TestStore`]. After `persistent:`, the in-memory store is left out.
macro_rules! on_every_store {
    (persistent: $($scenario:ident,)*) => {$(
        on_every_store!(@module $scenario);
    )*};
    ($($scenario:ident,)*) => {$(
        on_every_store!(@module $scenario
            #[tokio::test]
            async fn in_memory() {
                super::$scenario(super::TestStore::InMemory).await;
            }
        );
    )*};
    (@module $scenario:ident $($further:item)?) => {
        mod $scenario {
            use crate::servers::Shared;

            $($further)?

            #[tokio::test]
            async fn on_sqlite() {
                super::$scenario(super::TestStore::Sqlite).await;
            }

            #[tokio::test]
            #[ignore = "needs redis-server"]
            async fn on_redis() {
                super::$scenario(super::TestStore::Server(Shared::redis().await)).await;
            }

            #[tokio::test]
            #[ignore = "needs PostgreSQL"]
            async fn on_postgres() {
                super::$scenario(super::TestStore::Server(Shared::postgres().await)).await;
            }
        }
    };
}

pub(crate) use on_every_store;
