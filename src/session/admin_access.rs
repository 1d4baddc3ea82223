//! Holds the callers of the admin routes to `auth.admin`.

use super::{SessionError, SessionResult, Sessions, TRIES, UserChange, UserRecord, admin::OnConflict};
use crate::{telemetry::clock, token::Claims};

impl Sessions {
    /// The one way to the admin routes and to `DELETE /tokens`.
    pub async fn admit_admin(&self, token: SessionResult<&str>, is_write: bool) -> SessionResult<Claims> {
        let (rules, now) = (&self.settings.auth.admin, clock::now());
        if !rules.enabled {
            return Err(SessionError::NotFound("route, since `auth.admin.enabled` is off"));
        }
        let caller = self.authenticate(token?, now).await?;
        if !caller.has_role(&rules.role) {
            return Err(SessionError::Forbidden);
        }
        self.refuse_forwarded(&caller).await?;
        if rules.second_factor && !caller.has_second_factor() {
            return Err(SessionError::SecondFactorRequired);
        }
        if is_write {
            if let Some(max_age) = rules.max_age.map(|age| age.secs())
                && (caller.auth_time == 0 || now.saturating_sub(caller.auth_time) > max_age)
            {
                return Err(SessionError::ReauthenticationRequired { max_age });
            }
            self.require_unrevoked(&caller).await?;
        }
        Ok(caller)
    }

    /// The admin is judged again after the user is read, and the write is made only if the user is still as they were.
    /// So an admin who races the loss of their own rights cannot write them back.
    pub async fn change_user_as(
        &self,
        admin: &Claims,
        name: &str,
        changes: Vec<UserChange>,
    ) -> SessionResult<UserRecord> {
        // Takes up an edit of the users file.
        self.counter().await?;
        let edits = self.admin.checked_edits(name, changes).await?;
        for _ in 0..TRIES {
            let user = self.admin.find_user(name).await?;
            self.require_unrevoked(admin).await?;
            if self.settings.owner_of_uid(&admin.uid).is_none()
                && !self.current_user(admin).await?.roles.contains(&self.settings.auth.admin.role)
            {
                return Err(SessionError::Forbidden);
            }
            if let Some(record) = self.admin.edit(user, &edits, OnConflict::GiveWay, &admin.sub).await? {
                return Ok(record);
            }
            self.counter().await?;
        }
        Err(SessionError::contended())
    }
}
