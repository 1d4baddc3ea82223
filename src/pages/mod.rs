//! What people see in a browser: the sign-in and account pages, and the cookies that hold their session.
//!
//! Like the JSON routes, the pages are adapters over the services.

mod account;
mod browser_session;
mod context;
mod cookies;
mod errors;
mod form_error;
pub mod forms;
mod help;
mod next;
mod oidc;
mod router;
mod sign_in;
mod sign_out;
mod sign_up;
mod site;
mod state;
mod theme;
mod way_back;
mod words;

pub use cookies::{CookieKind, keep_out_of_caches};
pub use errors::RefusedBy;
pub use router::handle;
pub use state::BrowserPages;
