//! `doorkeeper store replace-certificates`: for keys that may have leaked.

use crate::{
    acme::AcmeRecords,
    auth::StoreKey,
    cli::{listing::problem, output::print},
    config::{Problem, Settings},
    store::Stores,
};

const COMMAND: &str = "store replace-certificates";

pub async fn run(settings: Settings) -> Result<(), Problem> {
    // No key is read or written, so this also works without the settings that `serve --domain` implies.
    let records = AcmeRecords::new(&settings, &Stores::new(&settings)?, StoreKey::default());
    match records.retire_all().await.map_err(problem(COMMAND))? {
        0 => Err(Problem::new(COMMAND, "this store has no ordered certificate. Run it with the gateway's settings")),
        count => print(format!(
            "Certificates to replace: {count}. Running gateways begin within a minute, under a new ACME account.\n\
             After two certificates in a week, a name's next one waits until the last is ten minutes old.\n\
             The old certificates are not revoked.\n"
        )),
    }
}
