//! The searches that only Active Directory answers: nested groups, and a domain's NetBIOS name.

use ldap3::{LdapError, ldap_escape};

use super::{
    causes,
    connection::{LdapConnection, ONLY_THE_DN},
    filter::escape_bytes,
};
use crate::users::external::explained::clean;

/// Well below the 1,000 entries that one search may return.
const GROUPS_PER_SEARCH: usize = 200;

/// The DNs of the user's security groups in their own domain: direct, nested and primary.
///
/// `tokenGroups` is what Windows itself grants. The matching rule `IN_CHAIN` would miss the primary group, and would
/// follow distribution groups, which grant nothing in Windows and which users may be free to join.
pub async fn security_groups(connection: &mut LdapConnection, dn: &str) -> Result<Vec<String>, String> {
    let failed = |error: LdapError| format!("cannot find groups: {}", causes::of_search(&error, "the user's domain"));
    let entry = connection.read(dn, "tokenGroups").await.map_err(failed)?;
    let sids = entry.values("tokenGroups");
    // Every user has a primary group.
    if sids.is_empty() {
        let fix = "Let `bindDn` read it, and check that the server can reach a global catalog";
        return Err(format!("cannot find groups: {} shows no `tokenGroups`. {fix}", clean(dn)));
    }
    let mut groups = Vec::new();
    for sids in sids.chunks(GROUPS_PER_SEARCH) {
        let choices: String = sids.iter().map(|sid| format!("(objectSid={})", escape_bytes(sid))).collect();
        let found = connection.search(domain_of(dn), &format!("(|{choices})"), &[ONLY_THE_DN]).await;
        groups.extend(found.map_err(failed)?.into_iter().map(|group| group.dn));
    }
    Ok(groups)
}

/// The `EXAMPLE` in `EXAMPLE\ann`, for the domain that holds the entry `dn`.
pub async fn netbios_name(mut connection: LdapConnection, dn: &str) -> Result<Option<String>, String> {
    let failed = |error: LdapError| {
        format!("cannot read the domain's name: {}", causes::of_search(&error, "the container CN=Partitions"))
    };
    let root = connection.read("", "configurationNamingContext").await.map_err(failed)?;
    let Some(configuration) = root.first("configurationNamingContext") else { return Ok(None) };
    let filter = format!("(nCName={})", ldap_escape(domain_of(dn)));
    let found = connection.search(&format!("CN=Partitions,{configuration}"), &filter, &["nETBIOSName"]).await;
    Ok(found.map_err(failed)?.iter().find_map(|partition| partition.first("nETBIOSName")))
}

/// The `DC=` parts at the end of a DN.
fn domain_of(dn: &str) -> &str {
    let mut domain = "";
    for (comma, _) in dn.rmatch_indices(',') {
        let (before, after) = (&dn[..comma], &dn[comma + 1..]);
        let is_escaped = before.bytes().rev().take_while(|byte| *byte == b'\\').count() % 2 == 1;
        if is_escaped || !after.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("dc=")) {
            break;
        }
        domain = after;
    }
    domain
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_domain_is_the_end_of_the_dn_whatever_a_name_holds() {
        for start in ["CN=Ann,OU=Staff", r"CN=Lee\,DC=other", r"CN=a\\", "CN=é,DC=zone,CN=é"] {
            assert_eq!(domain_of(&format!("{start},DC=corp,dc=example")), "DC=corp,dc=example");
        }
    }
}
