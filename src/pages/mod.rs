//! What people see in a browser: the sign-in and account pages, the admin console, and the cookies that hold their session.
//!
//! Like the JSON routes, the pages are adapters over the services.

mod account;
mod app_icons;
mod browser_session;
pub mod console;
mod console_page;
mod context;
mod cookies;
mod error_wording;
mod errors;
mod forgot;
mod form_error;
pub mod forms;
mod help;
mod html_text;
mod image;
mod link;
mod next;
mod oidc;
mod passkey;
mod router;
mod running_routes;
mod sign_in;
mod sign_out;
mod sign_up;
mod site;
mod state;
mod theme;
mod way_back;

pub use cookies::{CookieKind, keep_out_of_caches};
pub use errors::RefusedBy;
pub use router::handle;
pub use running_routes::{RouteAnswer, RouteQuestion, RunningRoutes};
pub use state::BrowserPages;
