//! What is risky about the stores, by the settings and while running.

mod left_behind;
mod memory;

pub use memory::{expose, watch};

use crate::config::{Problem, Settings, StoreKind};

/// For the start and for `check`. It connects to no server.
pub fn warnings(settings: &Settings) -> Vec<Problem> {
    let mut warnings = super::sql::warnings(settings);
    warnings.extend(super::redis::warnings(settings));
    warnings.extend(accounts_on_one_machine(settings));
    warnings.extend(left_behind::warnings(settings));
    warnings
}

/// A shared token store is how several gateways are run, and each would have accounts of its own.
fn accounts_on_one_machine(settings: &Settings) -> Option<Problem> {
    let message = match settings.account_store() {
        _ if settings.token_store.is_embedded() => return None,
        StoreKind::Sqlite => {
            "accounts, second factors and API keys are kept on this machine alone, though sessions are shared. At a \
             gateway on another machine, a password alone signs in a user who has a second factor. Move them to the \
             shared store with `doorkeeper store copy`"
        }
        StoreKind::InMemory => {
            "accounts, second factors and API keys are kept in this process alone, though sessions are shared. At \
             another gateway, or after a restart, a password alone signs in a user who has a second factor. Remove \
             this key. `doorkeeper store copy` cannot bring them along from memory"
        }
        StoreKind::Redis | StoreKind::Postgres => return None,
    };
    Some(settings.problem("users.store", message))
}
