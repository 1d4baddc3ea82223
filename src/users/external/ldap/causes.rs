//! Says what a server's error means, and which setting would change it.

use ldap3::{LdapError, LdapResult, controls::Control};
use rustls::CertificateError;

use crate::users::{Verdict, external::explained::clean};

/// With this control, a server that has a password policy says why it refuses a bind.
pub const PASSWORD_POLICY: &str = "1.3.6.1.4.1.42.2.27.8.5.1";

/// The result codes of RFC 4511 that we tell apart.
pub mod code {
    pub const SUCCESS: u32 = 0;
    pub const OPERATIONS_ERROR: u32 = 1;
    pub const TIME_LIMIT_EXCEEDED: u32 = 3;
    pub const SIZE_LIMIT_EXCEEDED: u32 = 4;
    pub const STRONGER_AUTH_REQUIRED: u32 = 8;
    pub const REFERRAL: u32 = 10;
    pub const ADMIN_LIMIT_EXCEEDED: u32 = 11;
    pub const CONFIDENTIALITY_REQUIRED: u32 = 13;
    pub const CONSTRAINT_VIOLATION: u32 = 19;
    pub const NO_SUCH_OBJECT: u32 = 32;
    pub const INVALID_DN_SYNTAX: u32 = 34;
    pub const INAPPROPRIATE_AUTHENTICATION: u32 = 48;
    pub const INVALID_CREDENTIALS: u32 = 49;
    pub const INSUFFICIENT_ACCESS_RIGHTS: u32 = 50;
    pub const BUSY: u32 = 51;
    pub const UNAVAILABLE: u32 = 52;
    pub const UNWILLING_TO_PERFORM: u32 = 53;
}

/// For an error in StartTLS or in the TLS handshake.
pub fn of_tls(error: &LdapError) -> String {
    let tls = match error {
        LdapError::Io { source } => source.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()),
        _ => None,
    };
    let fix = match (error, tls) {
        (LdapError::LdapResult { .. }, _) => {
            "The server offers no StartTLS. Give it a certificate, or use `ldaps://` in `ldap.url`"
        }
        (_, Some(rustls::Error::InvalidCertificate(cause))) => match cause {
            CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => {
                "In `ldap.url`, use a name that the certificate lists as a subject alternative name"
            }
            CertificateError::Expired
            | CertificateError::ExpiredContext { .. }
            | CertificateError::NotValidYet
            | CertificateError::NotValidYetContext { .. } => "Renew the server's certificate, or correct the clock",
            _ => "Set `ca` to a file with the authority that issued the server's certificate",
        },
        _ => "Check that the server has a certificate, and that the scheme in `ldap.url` fits the port",
    };
    format!("{}. {fix}", describe(error))
}

/// `base` says where the search began, such as "`ldap.baseDn`".
pub fn of_search(error: &LdapError, base: &str) -> String {
    let LdapError::LdapResult { result } = error else { return describe(error) };
    let fix = match result.rc {
        code::NO_SUCH_OBJECT => format!("Check that {base} exists, and that `bindDn` may read it"),
        code::INVALID_DN_SYNTAX => format!("Write {base} as a DN, such as ou=people,dc=example,dc=com"),
        code::REFERRAL => format!("Another server holds {base}. Correct it, or name that server in `ldap.url`"),
        code::OPERATIONS_ERROR
        | code::INAPPROPRIATE_AUTHENTICATION
        | code::INSUFFICIENT_ACCESS_RIGHTS
        | code::UNWILLING_TO_PERFORM => "Set `bindDn` to an account that may search there".into(),
        code::TIME_LIMIT_EXCEEDED | code::SIZE_LIMIT_EXCEEDED | code::ADMIN_LIMIT_EXCEEDED => {
            format!("Narrow {base} or the filter, or raise the server's limit for `bindDn`")
        }
        _ => return of_result(result),
    };
    format!("{}. {fix}", describe(error))
}

pub fn of_service_bind(result: &LdapResult) -> String {
    if !is_refusal(result) && result.rc != code::INVALID_DN_SYNTAX {
        return of_result(result);
    }
    match named_refusal(result) {
        Some((_, cause)) => format!("{cause}. Put that right in the directory, or change `bindDn`"),
        None => format!("{}. Check `bindDn` and `bindPassword`", of_result(result)),
    }
}

/// For a result that means the same in every operation.
pub fn of_result(result: &LdapResult) -> String {
    let said = clean(&result.to_string());
    match result.rc {
        code::STRONGER_AUTH_REQUIRED | code::CONFIDENTIALITY_REQUIRED => {
            format!("{said}. The server demands TLS. Use `ldaps://` in `ldap.url`, or set `startTls: true`")
        }
        _ => said,
    }
}

pub fn describe(error: &LdapError) -> String {
    match error {
        LdapError::LdapResult { result } => of_result(result),
        LdapError::OpSend { .. } | LdapError::ResultRecv { .. } | LdapError::EndOfStream => {
            "the server closed the connection, or its answer is not LDAP".into()
        }
        LdapError::Io { source } => clean(&source.to_string()),
        other => clean(&other.to_string()),
    }
}

/// Whether a bind failed because of the account: a wrong password, a lock, or no password at all.
pub fn is_refusal(result: &LdapResult) -> bool {
    [
        code::INVALID_CREDENTIALS,
        code::CONSTRAINT_VIOLATION,
        code::INAPPROPRIATE_AUTHENTICATION,
        code::UNWILLING_TO_PERFORM,
    ]
    .contains(&result.rc)
}

/// Why a bind was refused, if the server names another cause than a wrong password.
pub fn named_refusal(result: &LdapResult) -> Option<(Verdict, String)> {
    let Some(sub_code) = sub_code(result) else { return policy_refusal(result) };
    let (verdict, cause) = match sub_code {
        0x52e => return None,
        0x525 => (Verdict::WrongPassword, "the account does not exist"),
        0x52f => (Verdict::Disabled, "a restriction on the account forbids this kind of sign-in"),
        0x530 => (Verdict::Disabled, "the account's `logonHours` forbid signing in now"),
        0x531 => (Verdict::Disabled, "the account's `userWorkstations` do not list the domain controller"),
        0x532 => (Verdict::Disabled, "the password has expired"),
        0x533 => (Verdict::Disabled, "the account is disabled"),
        0x701 => (Verdict::Disabled, "the account has expired"),
        0x773 => (Verdict::Disabled, "the password must be changed first"),
        0x775 => (Verdict::WrongPassword, "the account is locked out"),
        _ => (Verdict::WrongPassword, "the directory refuses the account"),
    };
    Some((verdict, format!("{cause} (data {sub_code:x})")))
}

/// Active Directory's Windows error, as in "AcceptSecurityContext error, data 52e, v4563".
fn sub_code(result: &LdapResult) -> Option<u32> {
    let (_, rest) = result.text.split_once(", data ")?;
    u32::from_str_radix(rest.split(',').next()?, 16).ok()
}

fn policy_refusal(result: &LdapResult) -> Option<(Verdict, String)> {
    let Control(_, control) = result.ctrls.iter().find(|Control(_, control)| control.ctype == PASSWORD_POLICY)?;
    // The control's value ends with its error: the tag [1], a length of 1, and the number.
    match control.val.as_deref()? {
        [.., 0x81, 1, 0] => Some((Verdict::Disabled, "the password has expired".into())),
        [.., 0x81, 1, 1] => Some((Verdict::WrongPassword, "the account is locked out".into())),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> LdapResult {
        LdapResult { rc: 49, matched: String::new(), text: text.into(), refs: Vec::new(), ctrls: Vec::new() }
    }

    #[test]
    fn a_sub_code_of_active_directory_names_the_cause() {
        let cause = |data: &str| {
            let text =
                format!("80090308: LdapErr: DSID-0C09044E, comment: AcceptSecurityContext error, data {data}, v4563\0");
            named_refusal(&refusal(&text)).map(|(_, cause)| cause)
        };
        assert_eq!(cause("532").unwrap(), "the password has expired (data 532)");
        assert_eq!(cause("569").unwrap(), "the directory refuses the account (data 569)");
        assert_eq!([cause("52e"), cause(""), cause("é"), cause("fffffffff")], [None, None, None, None]);
    }

    #[test]
    fn text_from_a_server_is_one_short_line() {
        let said = of_result(&refusal(&"a\n\u{1b}[2J\u{202E}é".repeat(1000)));
        assert!(!said.contains(['\n', '\u{1b}', '\u{202E}']) && said.chars().count() == 241, "{said}");
    }
}
