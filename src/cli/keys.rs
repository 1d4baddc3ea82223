//! `doorkeeper keys`: generates and rotates the key pair.

use crate::{
    auth::StoreKey,
    config::{Problem, Settings, Span},
    token::{
        KeyKind,
        key_files::{self, KeyInfo},
    },
};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Generate the key pair: RS256 with 2048 bits by default. Overwrites nothing
    Generate {
        #[command(flatten)]
        kind: Kind,
        /// Write the key that `keyFile.store` names instead, which encrypts secrets in the store
        #[arg(long, conflicts_with_all = ["algorithm", "bits"])]
        store: bool,
    },
    /// Sign with a new key, by default of the same kind. Tokens from earlier keys stay good
    Rotate {
        /// Only have the new key accepted. With several gateways, do this first and let all of them reload
        #[arg(long)]
        prepare: bool,
        #[command(flatten)]
        kind: Kind,
    },
    /// Stop accepting the earlier keys, and with them any tokens they signed
    Retire,
}

#[derive(Debug, clap::Args)]
struct Kind {
    #[arg(long, value_enum, ignore_case = true)]
    algorithm: Option<KeyAlgorithm>,
    /// The size of an RS256 key
    #[arg(long, value_parser = ["2048", "3072", "4096"])]
    bits: Option<String>,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum KeyAlgorithm {
    #[value(name = "RS256")]
    Rs256,
    #[value(name = "ES256")]
    Es256,
    #[value(name = "EdDSA")]
    EdDsa,
}

pub async fn run(args: Args, settings: Settings) -> Result<(), Problem> {
    let (private, public) = (settings.key_file.private.display(), settings.key_file.public.display());
    match args.action {
        Action::Generate { store: true, .. } => {
            let unset =
                || settings.problem("keyFile.store", "is not set. Add `keyFile: { store: keys/store.key }` first");
            let path = settings.key_file.store.as_ref().ok_or_else(unset)?;
            if !StoreKey::generate(path)? {
                return Err(Problem::new(
                    path.display(),
                    "already exists. To replace it, see `doorkeeper store rekey --help`",
                ));
            }
            println!(
                "Wrote {}. Every gateway on this store needs it, and so does a backup of the store.",
                path.display()
            );
        }
        Action::Generate { kind, store: false } => {
            let had_private = settings.key_file.private.exists();
            let exists = || Problem::new(&private, "already exists. To replace it, run `doorkeeper keys rotate`");
            let key = describe(&key_files::generate(&settings, kind.chosen()?)?.ok_or_else(exists)?);
            if had_private {
                println!("Derived {public} from {private}, the {key}.");
            } else {
                println!("Wrote {private} and {public}, the {key}.");
            }
        }
        Action::Rotate { prepare: true, kind } => {
            let key = describe(&key_files::prepare(&settings, kind.chosen()?)?);
            println!("{public} now also accepts the {key}.");
            println!("Its private half waits in {}.", key_files::next_path(&settings.key_file).display());
            let sign = match settings.token.enabled {
                true => format!("lists it at {}/.well-known/jwks.json", settings.token.base_path()),
                false => "has loaded it".into(),
            };
            println!("Once every gateway {sign}, run `doorkeeper keys rotate`.");
        }
        Action::Rotate { prepare: false, kind } => {
            let was_prepared = key_files::next_path(&settings.key_file).exists();
            println!("New tokens are signed with the {}.", describe(&key_files::rotate(&settings, kind.chosen()?)?));
            println!("Earlier keys stay accepted. After {}, run `doorkeeper keys retire`.", longest_life(&settings));
            if !was_prepared && !settings.token_store.is_embedded() {
                println!(
                    "Other gateways refuse the new tokens until they have {public}. Next time, use --prepare first."
                );
            }
        }
        Action::Retire => {
            let retired = key_files::retire(&settings)?;
            retired.iter().for_each(|key| println!("Retired the {}.", describe(key)));
            if retired.is_empty() {
                println!("{public} holds no earlier key.");
            }
        }
    }
    Ok(())
}

impl Kind {
    fn chosen(&self) -> Result<Option<KeyKind>, Problem> {
        Ok(match (self.algorithm, self.bits.as_ref().and_then(|bits| bits.parse().ok())) {
            (None, None) => None,
            (None | Some(KeyAlgorithm::Rs256), bits) => Some(KeyKind::Rsa { bits: bits.unwrap_or(2048) }),
            (Some(KeyAlgorithm::Es256), None) => Some(KeyKind::P256),
            (Some(KeyAlgorithm::EdDsa), None) => Some(KeyKind::Ed25519),
            (Some(_), Some(_)) => return Err(Problem::new("--bits", "is for RS256 only. Leave it out")),
        })
    }
}

fn describe(key: &KeyInfo) -> String {
    match key.kind {
        KeyKind::Rsa { bits } => format!("RS256 key {} of {bits} bits", key.kid),
        kind => format!("{:?} key {}", kind.algorithm(), key.kid),
    }
}

/// The longest that a signed token lives.
fn longest_life(settings: &Settings) -> Span {
    let others = [settings.token.session.expires_in, settings.auth.access_token_ttl];
    let feathers = settings.feathers.enabled.then_some(settings.feathers.refresh_token_ttl);
    others.into_iter().chain(feathers).fold(settings.token.login.ttl, Span::max)
}
