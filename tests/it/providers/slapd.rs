//! Runs OpenLDAP with a small company in it.

use std::{collections::HashSet, fs, process::Stdio};

use doorkeeper::token::random;
use ldap3::{Ldap, LdapConnAsync, Mod};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use tokio::process::{Child, Command};

use super::authority::Authority;
use crate::harness::{free_port, wait_until};

pub const ANN: &str = r"cn=Ann (R&D)\, Ph.D.,ou=people,dc=test";
pub const OPERATORS: &str = "cn=operators,ou=groups,dc=test";

pub struct Slapd {
    pub authority: Authority,
    /// `ldap://`, and `ldaps://`.
    pub urls: [String; 2],
    /// That of every account.
    pub password: String,
    process: Child,
    folder: TempDir,
}

impl Slapd {
    pub async fn start(has_tls: bool) -> Self {
        let mut slapd = Self::spawn(has_tls);
        wait_until("slapd listens", async || {
            assert!(slapd.process.try_wait().unwrap().is_none(), "slapd does not start");
            // It writes this file once the ports are its own.
            slapd.folder.path().join("pid").exists() && slapd.connect().await.is_some()
        })
        .await;
        slapd.fill().await;
        slapd
    }

    /// The settings of a provider `corp` on this server, with more keys under `ldap`.
    pub fn provider(&self, url: &str, more: &str) -> String {
        let (ca, password) = (self.authority.file("ca"), &self.password);
        let ldap =
            format!("url: '{url}', baseDn: 'dc=test', bindDn: 'cn=search,dc=test', bindPassword: '{password}', {more}");
        format!(
            "{{name: corp, timeout: 30s, ca: {ca}, groupRoles: {{'CN=Operators, OU=Groups, DC=test': staff}}, ldap: {{{ldap}}}}}"
        )
    }

    pub async fn as_manager(&self) -> Ldap {
        self.connect().await.unwrap()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_raw(self.process.id().unwrap() as i32).unwrap(), signal).unwrap();
    }

    pub async fn stop(&mut self) {
        self.process.kill().await.unwrap();
    }

    pub async fn add(&self, dn: &str, attributes: &[(&str, &str)]) {
        let attributes = attributes.iter().map(|&(name, value)| (name, HashSet::from([value]))).collect();
        self.as_manager().await.add(dn, attributes).await.unwrap().success().unwrap();
    }

    pub async fn set(&self, dn: &str, attribute: &str, value: &str) {
        let change = vec![Mod::Replace(attribute, HashSet::from([value]))];
        self.as_manager().await.modify(dn, change).await.unwrap().success().unwrap();
    }

    pub async fn add_person(&self, dn: &str, uid: &str) {
        let mail = format!("{}@corp.test", uid.replace(' ', "."));
        let class = ("objectClass", "inetOrgPerson");
        self.add(dn, &[class, ("sn", "x"), ("uid", uid), ("mail", &mail), ("userPassword", &self.password)]).await;
    }

    fn spawn(has_tls: bool) -> Self {
        let (folder, authority, password) =
            (TempDir::new_in("/var/tmp").unwrap(), Authority::new(), random::text::<12>());
        let path = folder.path().display();
        let tls =
            format!("TLSCertificateFile {}\nTLSCertificateKeyFile {}", authority.file("cert"), authority.file("key"));
        let settings = [
            "include /etc/ldap/schema/core.schema",
            "include /etc/ldap/schema/cosine.schema",
            "include /etc/ldap/schema/inetorgperson.schema",
            "modulepath /usr/lib/ldap\nmoduleload back_mdb\nmoduleload memberof\nmoduleload ppolicy",
            &format!("pidfile {path}/pid"),
            if has_tls { &tls } else { "" },
            // As Active Directory does, take a name without a password as an anonymous bind.
            "allow bind_anon_dn",
            &format!(
                "database mdb\ndbnosync\nsuffix dc=test\ndirectory {path}\nrootdn cn=manager,dc=test\nrootpw {password}"
            ),
            "access to attrs=userPassword by * auth",
            "access to * by dn.exact=cn=search,dc=test read by * auth",
            "overlay memberof\noverlay ppolicy\n",
        ];
        fs::write(folder.path().join("slapd.conf"), settings.join("\n")).unwrap();
        let urls = ["ldap", "ldaps"].map(|scheme| format!("{scheme}://127.0.0.1:{}", free_port()));
        let mut command = Command::new("/usr/sbin/slapd");
        command.args([
            "-d",
            "0",
            "-f",
            &format!("{path}/slapd.conf"),
            "-h",
            &urls[..1 + usize::from(has_tls)].join(" "),
        ]);
        let process = command.stdout(Stdio::null()).kill_on_drop(true).spawn().expect("slapd is installed");
        Self { authority, urls, password, process, folder }
    }

    async fn connect(&self) -> Option<Ldap> {
        let (connection, mut ldap) = LdapConnAsync::new(&self.urls[0]).await.ok()?;
        tokio::spawn(connection.drive());
        ldap.simple_bind("cn=manager,dc=test", &self.password).await.ok()?.success().ok()?;
        Some(ldap)
    }

    async fn fill(&self) {
        self.add("dc=test", &[("objectClass", "domain")]).await;
        self.add("cn=search,dc=test", &[("objectClass", "person"), ("sn", "x"), ("userPassword", &self.password)])
            .await;
        for unit in ["ou=people,dc=test", "ou=groups,dc=test"] {
            self.add(unit, &[("objectClass", "organizationalUnit")]).await;
        }
        self.add_person(ANN, "ann").await;
        for group in [OPERATORS, "cn=admin,ou=groups,dc=test"] {
            self.add(group, &[("objectClass", "groupOfNames"), ("member", ANN)]).await;
        }
    }
}
