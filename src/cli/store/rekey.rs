//! `doorkeeper store rekey`: changes the key that the store's secrets are encrypted under.

use std::path::PathBuf;

use crate::{
    acme::AcmeRecords,
    auth::StoreKey,
    cli::{
        listing::{BY, problem},
        output::print,
    },
    config::{Problem, Settings},
    services::CommandServices,
    sign_in::totp::{OldStoreKey, Reencryption},
    telemetry::{audit::AuditEvent, logs::Logs},
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The file with the key that they are under until now
    #[arg(long, value_name = "FILE")]
    old_key: Option<PathBuf>,
    /// The old key is lost. Its users keep their second factor, and need a recovery code or a reset
    #[arg(long, conflicts_with = "old_key")]
    lost: bool,
}

pub async fn run(args: Args, settings: Settings) -> Result<(), Problem> {
    let _audit = Logs::start(&settings.log);
    let new = StoreKey::of(&settings)?;
    let old = match args.old_key {
        _ if args.lost => OldStoreKey::Lost,
        Some(path) => OldStoreKey::Known(StoreKey::read(&path)?),
        None => OldStoreKey::Known(StoreKey::default()),
    };
    let verb = if new.is_set() { "Encrypted" } else { "Decrypted" };
    let services = CommandServices::without_users_file(settings.clone(), BY)?;
    let certificates = AcmeRecords::new(&settings, &services.stores, StoreKey::of(&settings)?);
    let unused = || Problem::new("store rekey", "no gateway has used this store. Run it with the gateway's settings");
    let factors = services.second_factors(new).await.ok_or_else(unused)?;
    let Reencryption { changed, unreadable } = factors.replace_key(&old).await.map_err(problem("store rekey"))?;
    let old = if let OldStoreKey::Known(old) = old { old } else { StoreKey::default() };
    let keys = certificates.reencrypt(&old).await.map_err(problem("store rekey"))?;
    AuditEvent::StoreKeyChanged { count: changed + keys, by: BY }.record();
    services.finish().await;
    if keys > 0 {
        print(format!("{verb} the keys of certificates and of ACME accounts: {keys}.\n"))?;
    }
    print(format!("{verb} TOTP secrets: {changed}. Restart every gateway with these settings.\n"))?;
    if !unreadable.is_empty() {
        print("These users' secrets cannot be read. Each needs a recovery code, or `users reset-second-factor`:\n")?;
        print(unreadable.iter().map(|uid| format!("  {}\n", uid.escape_debug())).collect::<String>())?;
    }
    Ok(())
}
