//! The JSON routes: one file for each dialect, all of them adapters over the services.

mod admin;
mod auth;
mod credentials;
mod endpoints;
mod errors;
mod feathers;
mod openapi;
mod paths;
mod refresh_cookie;
mod requests;
mod router;
mod state;
mod token;

pub use openapi::openapi;
pub use state::Api;
