//! Refresh token rotation: opaque login tokens that are replaced at each use.
//!
//! A token is the session's id, a secret, and a MAC made with a key that the session holds. The MAC tells an
//! earlier token of the session, which ends it, from a made-up one, which must not. A successor is derived from the
//! token it replaces and a stored salt, so every gateway can give it out again while no store holds it.

use aws_lc_rs::constant_time::verify_slices_are_equal;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};

use crate::{
    auth::{
        AuthResult,
        digests::{self, token_hash},
    },
    store::{Rotation, Step, WindowCount},
    throttle::within_limit,
    token::{SessionId, random},
};

/// Bounds a session's record where rotations are not throttled.
const MAX_STEPS: usize = 32;

#[derive(Clone)]
pub struct RotatingToken {
    pub sid: SessionId,
    secret: [u8; 32],
    mac: [u8; 16],
}

/// What a presented token is to its session.
pub enum Presented {
    Current,
    /// Used up within the grace period. Here is the token that is good now.
    Repeated(RotatingToken),
    /// Used up before that, by a request that may have got 503. Here is its successor, which nobody has used.
    Unanswered(RotatingToken),
    Reused,
    MadeUp,
}

impl RotatingToken {
    pub fn first(sid: SessionId) -> (Self, Rotation) {
        let rotation = Rotation { mark_key: random::text::<32>(), recent: Vec::new(), tally: WindowCount::default() };
        (Self::with_mac(sid, random::bytes(), &rotation), rotation)
    }

    pub fn parse(text: &str) -> Option<Self> {
        let bytes = BASE64.decode(text).ok()?;
        let (sid, rest) = bytes.split_first_chunk()?;
        let (secret, mac) = rest.split_first_chunk()?;
        Some(Self { sid: SessionId(*sid), secret: *secret, mac: mac.try_into().ok()? })
    }

    pub fn expose(&self) -> String {
        BASE64.encode([&self.sid.0[..], &self.secret, &self.mac].concat())
    }

    pub fn hash(&self) -> String {
        token_hash(&self.expose())
    }

    /// `grace_from` is the earliest time, in milliseconds, of a rotation that may be repeated.
    pub fn classify(&self, current_hash: &str, rotation: &Rotation, grace_from: u64) -> Presented {
        if verify_slices_are_equal(&self.mac, &Self::with_mac(self.sid, self.secret, rotation).mac).is_err() {
            return Presented::MadeUp;
        }
        let hash = self.hash();
        if hash == current_hash {
            return Presented::Current;
        }
        let since: Vec<_> = rotation.recent.iter().skip_while(|step| step.token_hash != hash).collect();
        let current = || since.iter().fold(self.clone(), |token, step| token.successor(step, rotation));
        match since[..] {
            [step, ..] if step.at_millis >= grace_from => Presented::Repeated(current()),
            [step] if step.is_unconfirmed => Presented::Unanswered(current()),
            _ => Presented::Reused,
        }
    }

    /// Records in `rotation` that this token is used up, and gives the next.
    pub fn rotate(&self, rotation: &mut Rotation, per_minute: u64, grace_from: u64, millis: u64) -> AuthResult<Self> {
        let now = millis / 1000;
        if rotation.tally.ends_at <= now {
            rotation.tally = WindowCount { count: 0, ends_at: now + 60 };
        }
        within_limit(rotation.tally, per_minute, now)?;
        rotation.tally.count += 1;
        // Only from the front, so that the steps stay a chain though gateways' clocks differ.
        let over = rotation.recent.iter().take_while(|step| step.at_millis < grace_from).count();
        rotation.recent.drain(..over.max((rotation.recent.len() + 1).saturating_sub(MAX_STEPS)));
        let step =
            Step { token_hash: self.hash(), salt: random::text::<16>(), at_millis: millis, is_unconfirmed: true };
        let next = self.successor(&step, rotation);
        rotation.recent.push(step);
        Ok(next)
    }

    fn successor(&self, step: &Step, rotation: &Rotation) -> Self {
        Self::with_mac(self.sid, digests::mac(&self.secret, step.salt.as_bytes()), rotation)
    }

    fn with_mac(sid: SessionId, secret: [u8; 32], rotation: &Rotation) -> Self {
        Self { sid, secret, mac: digests::mac(rotation.mark_key.as_bytes(), &secret) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::auth::AuthError;

    #[test]
    fn an_earlier_token_gives_the_current_one_within_the_grace_period_and_is_reuse_after_it() {
        let (first, mut rotation) = RotatingToken::first(SessionId::random());
        let second = first.rotate(&mut rotation, 0, 0, 1000).unwrap();
        let third = second.rotate(&mut rotation, 0, 0, 2000).unwrap();
        let classify = |token: &RotatingToken, grace_from| token.classify(&third.hash(), &rotation, grace_from);
        assert!(matches!(classify(&third, 9000), Presented::Current));
        assert!(matches!(classify(&first, 1000), Presented::Repeated(token) if token.expose() == third.expose()));
        assert!(matches!(classify(&first, 1001), Presented::Reused));
        assert!(matches!(classify(&second, 1001), Presented::Repeated(token) if token.expose() == third.expose()));
    }

    #[test]
    fn a_token_whose_rotation_was_never_confirmed_is_no_reuse_however_late_it_comes() {
        let (first, mut rotation) = RotatingToken::first(SessionId::random());
        let second = first.rotate(&mut rotation, 0, 0, 1000).unwrap();
        let late = first.classify(&second.hash(), &rotation, 9000);
        assert!(matches!(late, Presented::Unanswered(token) if token.expose() == second.expose()));
        rotation.recent[0].is_unconfirmed = false;
        assert!(matches!(first.classify(&second.hash(), &rotation, 9000), Presented::Reused));
    }

    #[test]
    fn a_token_with_any_character_changed_is_made_up() {
        let (token, rotation) = RotatingToken::first(SessionId::random());
        for at in 22..token.expose().len() {
            let mut text = token.expose().into_bytes();
            text[at] = if text[at] == b'A' { b'Q' } else { b'A' };
            let changed = RotatingToken::parse(str::from_utf8(&text).unwrap()).unwrap();
            assert!(matches!(changed.classify(&token.hash(), &rotation, 0), Presented::MadeUp), "{at}");
        }
    }

    #[test]
    fn rotations_are_limited_per_minute_and_the_record_stays_small() {
        let (mut token, mut rotation) = RotatingToken::first(SessionId::random());
        for _ in 0..100 {
            token = token.rotate(&mut rotation, 100, 0, 5000).unwrap();
        }
        assert_eq!(rotation.recent.len(), MAX_STEPS);
        assert_eq!(token.rotate(&mut rotation, 100, 0, 6000).err(), Some(AuthError::Throttled { retry_after: 59 }));
        assert!(token.rotate(&mut rotation, 100, 55_000, 65_000).is_ok());
        assert_eq!(rotation.recent.len(), 1);
    }
}
