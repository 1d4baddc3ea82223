//! What the mails say. They hold no text that a stranger could have chosen, so nobody can send their own through us.

use std::net::IpAddr;

use crate::{config::Settings, i18n::Language, telemetry::clock};

/// A mail that brings a one-time link.
#[derive(Clone, Copy)]
pub enum LinkMail {
    Invitation,
    Reset,
    Verification,
}

/// A change to a user's credentials, which they should know of in case it was not theirs.
#[derive(Clone, Copy)]
pub enum Notice {
    PasswordChanged,
    PasswordSetByAdmin,
    SecondFactorAdded,
    SecondFactorRemoved,
    SecondFactorResetByAdmin,
    RecoveryCodesRenewed,
    PasskeyAdded,
    PasskeyRenamed,
    PasskeyRemoved,
    PasskeysEndedByReset,
}

/// The subject and the body.
pub(super) type Letter = (String, String);

impl LinkMail {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Invitation => "invitation",
            Self::Reset => "reset",
            Self::Verification => "verification",
        }
    }

    /// The link is no part of any message, so that no translation can lose it.
    pub(super) fn letter(self, settings: &Settings, language: &Language, login: &str, link: &str, life: u64) -> Letter {
        let site = settings.pages.name.trim();
        let part =
            |part| language.text(&format!("mail-{}-{part}", self.name())).with("site", site).with("login", login);
        let expiry = language.text("mail-link-expiry").with("duration", language.duration(life));
        (part("subject").to_string(), format!("{}\n\n{link}\n\n{expiry}\n\n{}\n", part("body"), part("ignore")))
    }
}

impl Notice {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::PasswordChanged => "password-changed",
            Self::PasswordSetByAdmin => "password-set",
            Self::SecondFactorAdded => "factor-added",
            Self::SecondFactorRemoved => "factor-removed",
            Self::SecondFactorResetByAdmin => "factor-reset",
            Self::RecoveryCodesRenewed => "codes-renewed",
            Self::PasskeyAdded => "passkey-added",
            Self::PasskeyRenamed => "passkey-renamed",
            Self::PasskeyRemoved => "passkey-removed",
            Self::PasskeysEndedByReset => "passkeys-reset",
        }
    }

    pub(super) fn letter(self, settings: &Settings, language: &Language, login: &str, from: Option<IpAddr>) -> Letter {
        let site = settings.pages.name.trim();
        let part =
            |part| language.text(&format!("mail-{}-{part}", self.name())).with("site", site).with("login", login);
        let mut facts = language.text("mail-notice-time").with("time", clock::readable(clock::now())).to_string();
        if let Some(address) = from {
            facts += &format!(
                "\n{}",
                language.text("mail-notice-address").with("address", address.to_canonical().to_string())
            );
        }
        let advice = language.text("mail-notice-advice").with("site", site);
        let account = settings.public_origin().filter(|_| settings.has_pages());
        let account = account.map(|origin| format!("\n{origin}{}/account\n", settings.auth.base_path()));
        (
            part("subject").to_string(),
            format!("{}\n\n{facts}\n\n{advice}\n{}", part("body"), account.unwrap_or_default()),
        )
    }
}
