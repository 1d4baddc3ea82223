//! The request and the response that the JSON routes and the pages share.

mod deserializer;
pub mod fields;
mod log;
mod navigation;
mod origin;
mod params;
pub mod reply;
mod request;

pub use log::loggable_path;
pub use navigation::{is_navigation, is_surely_navigation, wants_error_page};
pub use origin::RequestOrigin;
pub use params::Params;
pub use reply::Reply;
pub use request::{CsrfCheck, OwnRequest, RequestId, X_REQUEST_ID};
