//! What would go wrong with a PostgreSQL database, as its catalog tells.

use sqlx::Row;

use crate::store::{
    FORMAT, Finding, StoreResult,
    sql::{
        pool::LentConnection,
        postgres::PostgresServer,
        rows::{number, only},
        schema::{self, tables_of},
    },
};

const OTHER_ROLES: &str = "SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END \
    FROM grants WHERE privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE') AND grantee <> owner \
    AND grantee NOT IN (SELECT oid FROM pg_roles WHERE rolsuper OR rolname = current_user) ORDER BY 1";

pub async fn diagnose(postgres: &PostgresServer, connection: &mut LentConnection<'_>) -> StoreResult<Vec<Finding>> {
    let mut findings = Vec::new();
    if holds(connection, "current_setting('transaction_read_only')::boolean").await? {
        findings.push(Finding::Error("the database is read-only, as a standby is. Connect to the primary".into()));
    }
    let names = tables_of(FORMAT).map(|table| format!("lower('{{p}}_{table}')")).collect::<Vec<_>>().join(", ");
    let ours = format!("(SELECT * FROM pg_class WHERE relname IN ({names}) AND pg_table_is_visible(oid)) AS ours");
    match texts(connection, &format!("SELECT relname::text FROM {ours}")).await?.len() {
        0 => findings.extend(before_the_tables(connection).await?),
        _ => findings.extend(of_the_tables(connection, &ours).await?),
    }

    let owners = format!("SELECT relowner FROM {ours} UNION SELECT oid FROM pg_roles WHERE rolname = current_user");
    for (can, through, roles) in [
        ("read", "pg_read_all_data", "SELECT to_regrole('pg_read_all_data')::oid"),
        ("change", "pg_write_all_data", "SELECT to_regrole('pg_write_all_data')::oid"),
        ("read and change", "the role that owns or uses them", &owners),
    ] {
        let members = format!(
            "SELECT DISTINCT member::regrole::text FROM pg_auth_members JOIN pg_roles m ON m.oid = member \
             WHERE roleid IN ({roles}) AND NOT rolsuper AND rolname <> current_user ORDER BY 1"
        );
        findings.extend(listed(connection, &members).await?.map(|roles| {
            Finding::Warning(format!("other roles can {can} the gateway's tables through {through}: {roles}"))
        }));
    }

    let limit = "SELECT least(current_setting('max_connections')::bigint, nullif(rolconnlimit, -1), \
                 nullif(datconnlimit, -1)) FROM pg_roles, pg_database \
                 WHERE rolname = current_user AND datname = current_database()";
    let limit = number(only(&connection.query(limit, &[]).await?)?, 0)?;
    let needed = postgres.connections as u64 + 1;
    if limit < needed {
        findings.push(Finding::Warning(format!(
            "the server allows {limit} connections, and one gateway uses up to {needed}. Lower `postgres.connections`"
        )));
    }
    Ok(findings)
}

async fn before_the_tables(connection: &mut LentConnection<'_>) -> StoreResult<Vec<Finding>> {
    let mut findings = Vec::new();
    if !holds(connection, "has_schema_privilege(current_schema(), 'CREATE')").await? {
        let message = "this role may not create the gateway's tables. \
                       Grant it CREATE on the first schema of its search_path, or give it a schema of its own";
        findings.push(Finding::Error(message.into()));
    }
    let by_default = format!(
        "WITH grants AS (SELECT defaclrole AS owner, (aclexplode(defaclacl)).* FROM pg_default_acl \
         WHERE defaclobjtype = 'r' AND pg_get_userbyid(defaclrole) = current_user AND (defaclnamespace = 0 \
         OR defaclnamespace IN (SELECT oid FROM pg_namespace WHERE nspname = current_schema()))) {OTHER_ROLES}"
    );
    findings.extend(listed(connection, &by_default).await?.map(|roles| {
        Finding::Warning(format!(
            "by default privileges, other roles will be able to read or change the gateway's tables, which hold \
             password hashes and second factors: {roles}. Give the gateway a role and a schema of its own"
        ))
    }));
    Ok(findings)
}

async fn of_the_tables(connection: &mut LentConnection<'_>, ours: &str) -> StoreResult<Vec<Finding>> {
    let mut findings = Vec::new();
    let tables = |condition: &str| format!("SELECT relname::text FROM {ours} WHERE {condition} ORDER BY 1");
    let may = |right: &str| format!("has_table_privilege(oid, '{right}')");
    let lacks_rights = format!(
        "NOT ({} AND {} AND (relname = lower('{{p}}_state') OR {} AND {}))",
        may("SELECT"),
        may("UPDATE"),
        may("INSERT"),
        may("DELETE")
    );
    if let Some(tables) = listed(connection, &tables(&lacks_rights)).await? {
        findings.push(Finding::Error(format!("this role needs SELECT, INSERT, UPDATE and DELETE on {tables}")));
    } else {
        let format = connection.format().await?;
        findings.extend(schema::findings(format, connection).await?);
        if format < FORMAT {
            findings.extend(listed(connection, &tables("NOT pg_has_role(relowner, 'USAGE')")).await?.map(|tables| {
                Finding::Error(format!("this role cannot upgrade {tables}, because it does not own them"))
            }));
        }
    }
    findings.extend(listed(connection, &tables("row_security_active(oid)")).await?.map(|tables| {
        Finding::Warning(format!(
            "row-level security applies to this role on {tables}. A second factor or a revocation that a policy \
             hides counts as none. Connect as the tables' owner"
        ))
    }));
    let granted = format!(
        "WITH grants AS (SELECT relowner AS owner, (aclexplode(relacl)).* FROM {ours} UNION ALL \
         SELECT relowner, (aclexplode(attacl)).* FROM {ours} JOIN pg_attribute ON attrelid = ours.oid) {OTHER_ROLES}"
    );
    findings.extend(listed(connection, &granted).await?.map(|roles| {
        Finding::Warning(format!(
            "other roles can read or change the gateway's tables, which hold password hashes and second factors: \
             {roles}. Revoke their rights"
        ))
    }));
    Ok(findings)
}

async fn holds(connection: &mut LentConnection<'_>, condition: &str) -> StoreResult<bool> {
    Ok(!connection.query(&format!("SELECT 1 WHERE {condition}"), &[]).await?.is_empty())
}

async fn texts(connection: &mut LentConnection<'_>, sql: &str) -> StoreResult<Vec<String>> {
    connection.query(sql, &[]).await?.iter().map(|row| Ok(row.try_get(0)?)).collect()
}

/// The names that `sql` finds, if any.
async fn listed(connection: &mut LentConnection<'_>, sql: &str) -> StoreResult<Option<String>> {
    Ok(Some(texts(connection, sql).await?.join(", ")).filter(|names| !names.is_empty()))
}
