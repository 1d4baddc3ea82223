//! What the error pages say: what happened, and what the person can do about it.

use http::StatusCode;

#[derive(Clone, Copy)]
pub(in crate::pages) struct ErrorText {
    pub title: &'static str,
    pub body: &'static str,
}

impl ErrorText {
    pub const FOREIGN_ORIGIN: Self = Self {
        title: "That came from another site",
        body: "Another site tried to send a form in your name, so nothing was changed. \
               If you meant to send it, open this site yourself and do it there.",
    };
    pub const REGISTRATION_CLOSED: Self =
        Self { title: "Registration is closed", body: "Ask whoever runs this site for an account." };
    pub const NOT_SENT: Self = Self {
        title: "You are signed out",
        body: "Your form was not delivered. Sign in, then go back and send it again.",
    };
    pub const NOT_SENT_UNCONFIRMED: Self = Self {
        title: "Confirm it’s you",
        body: "You are still signed in, but this page needs a more recent sign-in, so your form was not delivered. \
               Confirm who you are, then go back and send it again.",
    };
    pub const NOT_CONFIRMED_BY_PROVIDER: Self = Self {
        title: "Your sign-in is not recent enough",
        body: "This page needs a recent sign-in, and your provider reported an earlier one. \
               Sign out at the provider, then try again. If that does not help, tell whoever runs this site.",
    };
    pub const COOKIES_WITHHELD: Self = Self {
        title: "That form came from another site",
        body: "Browsers leave your sign-in out of a form that another site sends, so the form was not delivered. \
               If you were signed in, you still are. If you were paying or confirming something, continue to this \
               site and check whether it went through before you do it again.",
    };

    /// The text for an error of which only the status is known.
    pub fn for_status(status: StatusCode) -> Self {
        let (title, body) = match status.as_u16() {
            401 => (
                "Your access is not valid",
                "The link or the token that you used has expired or is wrong. \
                 Go back to where you came from and open the page again, or ask for a new link.",
            ),
            403 => (
                "You don't have access",
                "This site does not allow that request. If you think that it should, ask whoever runs it.",
            ),
            404 => ("Page not found", "There is nothing at this address. Check it for typing mistakes, or go back."),
            405 => (
                "This address cannot be used that way",
                "Go back, and use the site's own links and buttons to get where you were going.",
            ),
            408 => (
                "That took too long to send",
                "Your request did not arrive in time. Check your connection, then go back and send it again.",
            ),
            413 => (
                "That is too large",
                "What you sent is more than this site accepts. Go back and try a smaller file or a shorter text.",
            ),
            429 => ("Too many requests", "Wait a little, then reload the page."),
            431 => (
                "Your browser sent too much",
                "Its cookies for this site, or the address, are too long. Delete this site's cookies and try again.",
            ),
            502 => (
                "This site is not answering",
                "It may be restarting. Reload the page shortly. \
                 If you sent a form, check whether it went through before you send it again.",
            ),
            504 => (
                "This site took too long to answer",
                "Reload the page shortly. If you sent a form, check whether it went through before you send it again.",
            ),
            500.. => (
                "Back in a moment",
                "The service is unavailable just now. If you were signed in, you still are. Reload the page shortly.",
            ),
            _ => (
                "That did not work",
                "The request could not be understood. Check the address, or go back and try again.",
            ),
        };
        Self { title, body }
    }
}
