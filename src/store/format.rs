//! The version of the data in a store.

use super::{Finding, StoreError, StoreResult};

/// The format that this build writes. It opens stores of this format and of every earlier one.
pub const FORMAT: u64 = 2;

/// Stands in place of the format while a copy into two stores has reached only this one.
pub(super) const UNFINISHED_COPY: u64 = 1_000_000;

/// The note that holds the time at which a store with sessions left format 1, whose login tokens carry no MAC.
pub const UPGRADE_NOTE: &str = "left-format-1";

/// The note with the fingerprint of `keyFile.store`, if the store's secrets are encrypted. Otherwise it is empty or absent.
pub const STORE_KEY_NOTE: &str = "store-key";

pub(super) fn check_format(found: u64) -> StoreResult<()> {
    if found <= FORMAT {
        return Ok(());
    }
    if found == UNFINISHED_COPY {
        let message = "it holds a part of a copy that did not finish. Run `doorkeeper store copy` again";
        return Err(StoreError::Unusable(message.into()));
    }
    Err(StoreError::Unusable(format!(
        "it holds format {found}, written by a newer doorkeeper, and this one reads up to format {FORMAT}. \
         Run the newer version, or restore a backup from before the upgrade"
    )))
}

impl Finding {
    /// The warning for a store of an earlier format, if `format` is one.
    pub(super) fn upgrade_due(format: u64) -> Option<Self> {
        (1..FORMAT).contains(&format).then(|| {
            Self::Warning(format!(
                "it holds format {format}, which the next start or command upgrades to format {FORMAT}. \
                 Stop the older gateways and make a backup first"
            ))
        })
    }
}
