//! Sessions as a table.

use async_trait::async_trait;
use sqlx::{Row, any::AnyRow};

use super::{
    SqlStore,
    link::SqlValue,
    pool::LentConnection,
    rows::{number, only, record},
};
use crate::store::{
    Cursor, EVERYONES_FENCE, MAX_EVICTIONS, Opening, Page, Scope, Session, SessionStore, Store, StoreResult, fence_of,
    json::encode, time_limit::within,
};

/// A session that was not used since format 1 has a `recency` of 0, and only `expires_at` to be ordered by.
const LIVE_OF_USER: &str =
    "{p}_sessions WHERE uid = $1 AND expires_at > $2 AND opened >= (SELECT sessions_from FROM {p}_state)";

#[async_trait]
impl SessionStore for SqlStore {
    async fn open_session_within(&self, session: &Session, limit: u64, until: u64, now: u64) -> StoreResult<Opening> {
        self.prepare().await?;
        let Session { id, uid, opened, expires_at, .. } = session;
        let text = encode(session)?;
        let fence = fence_of(uid);
        let device_id = session.device.device_id.as_deref().unwrap_or("");
        within(self.timeout, async {
            let mut transaction = self.begin().await?;
            // The lock that revocations take: each comes wholly before this session, or sees it.
            transaction.query("UPDATE {p}_state SET counter = counter", &[]).await?;
            let sql = "SELECT number FROM {p}_revocations WHERE number > $1 AND fence IN ($2, $3) LIMIT 1";
            if !transaction.query(sql, &[(*opened).into(), (&fence).into(), EVERYONES_FENCE.into()]).await?.is_empty() {
                return transaction.roll_back().await.map(|()| Opening::Overtaken);
            }
            let mut ended = Vec::new();
            let mut end = async |transaction: &mut LentConnection<'_>, rows: Vec<AnyRow>| {
                for row in rows {
                    let scope = Scope::UserSession { id: row.try_get(0)?, uid: uid.clone() };
                    ended.push(self.revoke_within(transaction, &scope, until, None).await?);
                }
                StoreResult::Ok(())
            };
            if !device_id.is_empty() {
                let sql = "SELECT id FROM {p}_sessions WHERE uid = $1 AND device_id = $2";
                let replaced = transaction.query(sql, &[uid.into(), device_id.into()]).await?;
                end(&mut transaction, replaced).await?;
            }
            let evicted = in_the_way(&mut transaction, uid, limit, now).await?;
            end(&mut transaction, evicted).await?;
            let sql = "INSERT INTO {p}_sessions (id, uid, device_id, opened, expires_at, recency, version, record) \
                       VALUES ($1, $2, $3, $4, $5, $6, 0, $7)";
            let values = [
                id.into(),
                uid.into(),
                device_id.into(),
                (*opened).into(),
                (*expires_at).into(),
                session.recency().into(),
                (&text).into(),
            ];
            transaction.query(sql, &values).await?;
            transaction.commit().await.map(|()| Opening::Opened(ended))
        })
        .await
    }

    async fn session(&self, id: &str, now: u64) -> StoreResult<(Option<Session>, u64)> {
        let sql = "SELECT record, version, counter FROM {p}_state LEFT JOIN {p}_sessions s \
                   ON s.id = $1 AND expires_at > $2 AND opened >= sessions_from";
        let rows = self.read(sql, &[id.into(), now.into()]).await?;
        let row = only(&rows)?;
        let is_found = row.try_get::<Option<i64>, _>(1)?.is_some();
        Ok((is_found.then(|| session(row)).transpose()?, number(row, 2)?))
    }

    async fn update_session(&self, session: &Session, _now: u64) -> StoreResult<bool> {
        let sql = "UPDATE {p}_sessions SET record = $1, expires_at = $2, recency = $3, version = version + 1 \
                   WHERE id = $4 AND version = $5 RETURNING version";
        let text = encode(session)?;
        let values = [
            (&text).into(),
            session.expires_at.into(),
            session.recency().into(),
            (&session.id).into(),
            session.version.into(),
        ];
        Ok(!self.write(sql, &values).await?.is_empty())
    }

    async fn sessions(&self, uid: Option<&str>, page: Cursor<'_>, now: u64) -> StoreResult<Page<Session>> {
        let mut values = vec![page.after.into(), now.into(), (page.limit as u64 + 1).into()];
        values.extend(uid.map(SqlValue::from));
        let sql = format!(
            "SELECT record, version FROM {{p}}_sessions WHERE id > $1 AND expires_at > $2 {} \
             AND opened >= (SELECT sessions_from FROM {{p}}_state) ORDER BY id LIMIT $3",
            if uid.is_some() { "AND uid = $4" } else { "" }
        );
        let rows = self.read(&sql, &values).await?;
        let rows = rows.iter().map(|row| session(row).map(|session| (session.id.clone(), session)));
        Ok(Page::of(rows.collect::<StoreResult<_>>()?, page.limit))
    }

    async fn recent_sessions(&self, uid: &str, limit: usize, now: u64) -> StoreResult<Vec<Session>> {
        let sql = format!("SELECT record, version FROM {LIVE_OF_USER} ORDER BY recency DESC, expires_at DESC LIMIT $3");
        self.read(&sql, &[uid.into(), now.into(), (limit as u64).into()]).await?.iter().map(session).collect()
    }
}

/// The ids of the user's sessions that must end for one more to be within `limit`.
async fn in_the_way(transaction: &mut LentConnection<'_>, uid: &str, limit: u64, now: u64) -> StoreResult<Vec<AnyRow>> {
    // The index alone answers this, and few users are anywhere near the limit.
    let sql = "SELECT count(*) FROM {p}_sessions WHERE uid = $1";
    if limit == 0 || number(only(&transaction.query(sql, &[uid.into()]).await?)?, 0)? < limit {
        return Ok(Vec::new());
    }
    let sql = format!(
        "SELECT id FROM (SELECT id, recency, expires_at FROM {LIVE_OF_USER} \
         ORDER BY recency DESC, expires_at DESC LIMIT {} OFFSET $3) AS surplus \
         ORDER BY recency, expires_at LIMIT {MAX_EVICTIONS}",
        i32::MAX
    );
    transaction.query(&sql, &[uid.into(), now.into(), (limit - 1).into()]).await
}

fn session(row: &AnyRow) -> StoreResult<Session> {
    Ok(Session { version: number(row, 1)?, ..record(row, 0)? })
}
