//! People in browsers: sessions in cookies, forgery, the pages, and OpenID Connect.

mod account;
mod applications;
mod caching;
mod cancelling;
pub mod chromium;
mod cookies;
mod copies;
mod csrf;
mod error_pages;
mod fragments;
pub mod jar;
mod journeys;
mod oidc;
mod renewal;
mod second_factor;
mod signing_in;

pub use jar::Jar;

use crate::harness::{Backend, Folder, Gateway};

/// `/` needs a session, `/admin` that role, `/vault` a second factor, `/optional` and `/public` nothing, and `/token-too` gets the token.
fn folder(settings: &str, backend: &Backend) -> Folder {
    Folder::with(&format!(
        "{settings}\nx-to: &to {{ upstream: '{}' }}\nroutes:
  - {{ <<: *to }}
  - {{ <<: *to, path: /admin, roles: admin }}
  - {{ <<: *to, path: /vault, secondFactor: true }}
  - {{ <<: *to, path: /optional, access: optional }}
  - {{ <<: *to, path: /public, access: public }}
  - {{ <<: *to, path: /token-too, forwardToken: true }}
  - {{ <<: *to, path: /cached, responseHeaders: {{ Cache-Control: 'public, max-age=600', CDN-Cache-Control: max-age=600 }} }}
  - {{ <<: *to, path: /shared, cors: {{ origins: 'https://friend.test', credentials: true }} }}",
        backend.url()
    ))
}

pub async fn start(settings: &str) -> (Gateway, Backend) {
    let backend = Backend::start().await;
    (folder(settings, &backend).start().await, backend)
}
