//! A user's authenticator app.

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::json;
use totp_rs::Totp;

use super::Gateway;

pub struct Authenticator {
    totp: Totp,
    /// The time step of the last code that it gave.
    step: u64,
    pub recovery_codes: Vec<String>,
}

impl Authenticator {
    /// From what a QR code says.
    pub fn scan(url: &str) -> Self {
        Self { totp: Totp::from_url(url).unwrap(), step: 0, recovery_codes: Vec::new() }
    }

    /// Enrols the user of a session token, and leaves two codes that work without waiting.
    pub async fn enrol(gateway: &Gateway, token: &str, password: &str) -> Self {
        let offer = gateway.post("/auth/second-factor/secret").bearer(token).await.expect(200).json();
        let mut app = Self::scan(offer["url"].as_str().unwrap());
        loop {
            let step = current_step() - 1;
            let body = json!({"password": password, "secret": offer["secret"], "otp": app.code_at(step)});
            let reply = gateway.post("/auth/second-factor").bearer(token).json(body).await;
            // Unless the code ran out on its way.
            if reply.status == 201 || step + 1 == current_step() {
                app.recovery_codes = serde_json::from_value(reply.expect(201).json()["recoveryCodes"].take()).unwrap();
                return app;
            }
        }
    }

    /// One that it has not given yet: the current one, and then the next.
    pub fn code(&mut self) -> String {
        self.code_at(current_step().max(self.step + 1))
    }

    /// Six digits that are the code of no step nearby.
    pub fn wrong_code(&self) -> String {
        let near: Vec<_> = (current_step() - 2..current_step() + 5).map(|step| self.digits(step)).collect();
        (0..).map(|number| format!("{number:06}")).find(|code| !near.contains(code)).unwrap()
    }

    pub fn recovery_code(&mut self) -> String {
        self.recovery_codes.pop().unwrap()
    }

    pub fn secret(&self) -> String {
        self.totp.secret().to_base32()
    }

    fn code_at(&mut self, step: u64) -> String {
        self.step = step;
        self.digits(step)
    }

    fn digits(&self, step: u64) -> String {
        self.totp.generate(step * 30).to_string()
    }
}

fn current_step() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() / 30
}
