//! Runs Samba as the domain controller of `example.com`.
//!
//! Samba wants root and fixed ports. uid_wrapper lets any user be root for it, and socket_wrapper turns its ports into
//! Unix sockets in its folder, to which loopback ports are relayed.

use std::{
    collections::HashSet,
    fs,
    os::unix::fs::PermissionsExt,
    path::PathBuf,
    process::Stdio,
    sync::atomic::{AtomicU16, Ordering::Relaxed},
};

use doorkeeper::token::random;
use ldap3::{Ldap, LdapConnAsync, LdapConnSettings, Mod};
use rustls::{ClientConfig, RootCertStore, crypto::aws_lc_rs::default_provider};
use socket2::{Domain, SockAddr, Socket, Type};
use tokio::{
    io::copy_bidirectional,
    net::{TcpListener, UnixStream},
    process::Child,
    task::JoinSet,
};

use crate::{
    harness::{Folder, wait_until},
    providers::authority::Authority,
};

pub const DOMAIN: &str = "DC=example,DC=com";

/// samba-tool would also set the permissions of the file shares, which takes real privileges.
const PROVISION: &str = "
import logging, sys
from samba.auth import system_session
from samba.dsdb import DS_DOMAIN_FUNCTION_2008_R2
from samba.provision import provision
provision(logging.getLogger(), system_session(), smbconf=sys.argv[1], adminpass=sys.argv[2], realm='EXAMPLE.COM',
          domain='EXAMPLE', hostname='dc1', hostip='127.0.0.1', serverrole='dc', dns_backend='NONE',
          dom_for_fun_level=DS_DOMAIN_FUNCTION_2008_R2, useeadb=True, skip_sysvolacl=True)
";

const ADD_ACE: &str = "
import sys
from samba.auth import system_session
from samba.param import LoadParm
from samba.samdb import SamDB
from samba.sd_utils import SDUtils
settings = LoadParm()
settings.load(sys.argv[1])
SDUtils(SamDB(sys.argv[2], session_info=system_session(), lp=settings)).dacl_add_ace(sys.argv[3], sys.argv[4])
";

pub struct Samba {
    pub authority: Authority,
    /// `ldap://`, and `ldaps://`.
    pub urls: [String; 2],
    /// That of every account.
    pub password: String,
    admin: Ldap,
    _relays: JoinSet<()>,
    _process: Child,
    folder: Folder,
}

impl Samba {
    /// With the account `doorkeeper`, and the units `Staff` and `Groups`.
    pub async fn start() -> Self {
        let authority = Authority::new();
        let password = format!("Aa1-{}", random::text::<12>());
        let folder = configure(&authority);
        python(&folder, PROVISION, &[&password]).await;

        // In this model it has no children. It also ends when its input closes, should the test be killed.
        let mut command = folder.program("samba");
        command
            .args(["--interactive", "--model=single", "--configfile"])
            .arg(folder.path("smb.conf"))
            .stdin(Stdio::piped());
        let log = fs::File::create(folder.path("output")).unwrap();
        let mut process = command.stdout(log.try_clone().unwrap()).stderr(log).spawn().expect("samba is installed");
        let mut relays = JoinSet::new();
        let mut urls = [String::new(), String::new()];
        for (url, (scheme, port)) in urls.iter_mut().zip([("ldap", 389), ("ldaps", 636)]) {
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            *url = format!("{scheme}://{}", listener.local_addr().unwrap());
            relays.spawn(relay(listener, folder.path("sockets"), port));
        }
        let mut admin = None;
        wait_until("samba listens", async || {
            assert!(process.try_wait().unwrap().is_none(), "samba does not start: {}", folder.read("output"));
            admin = connect(&urls[1], &authority, &password).await;
            admin.is_some()
        })
        .await;

        let admin = admin.unwrap();
        let samba = Self { authority, urls, password, admin, _relays: relays, _process: process, folder };
        for unit in ["Staff", "Groups"] {
            samba.add(&format!("OU={unit},{DOMAIN}"), &[("objectClass", b"organizationalUnit")]).await;
        }
        samba.add_user("doorkeeper").await;
        samba
    }

    /// Gives the DN.
    pub async fn add_user(&self, name: &str) -> String {
        let dn = self.add_account(name, "user", "512", &[]).await;
        self.set(&dn, "userPrincipalName", &format!("{name}@example.com")).await;
        dn
    }

    pub async fn add_account(&self, name: &str, class: &str, flags: &str, more: &[(&str, &[u8])]) -> String {
        let dn = format!("CN={name} (R&D)\\, Köln,OU=Staff,{DOMAIN}");
        let password: Vec<_> = format!("\"{}\"", self.password).encode_utf16().flat_map(u16::to_le_bytes).collect();
        let attributes = [
            ("objectClass", class.as_bytes()),
            ("sAMAccountName", name.as_bytes()),
            ("userAccountControl", flags.as_bytes()),
            ("unicodePwd", &password),
        ];
        self.add(&dn, &[&attributes, more].concat()).await;
        dn
    }

    /// A security group.
    pub async fn add_group(&self, name: &str, member: &str) -> String {
        let dn = format!("CN={name},OU=Groups,{DOMAIN}");
        self.add(&dn, &[("objectClass", b"group"), ("member", member.as_bytes())]).await;
        dn
    }

    pub async fn set(&self, dn: &str, attribute: &str, value: &str) {
        let change = vec![Mod::Replace(attribute, HashSet::from([value]))];
        self.admin.clone().modify(dn, change).await.unwrap().success().unwrap();
    }

    /// Denies all users the right to read one attribute of the entry. `guid` is the attribute's `schemaIDGUID`.
    pub async fn hide(&self, dn: &str, guid: &str) {
        let database = self.folder.path("private-dir/sam.ldb");
        python(&self.folder, ADD_ACE, &[database.to_str().unwrap(), dn, &format!("(OD;;RP;{guid};;AU)")]).await;
    }

    async fn add(&self, dn: &str, attributes: &[(&str, &[u8])]) {
        let attributes = attributes.iter().map(|&(name, value)| (name.as_bytes(), HashSet::from([value]))).collect();
        self.admin.clone().add(dn, attributes).await.unwrap().success().unwrap();
    }
}

fn configure(authority: &Authority) -> Folder {
    let folder = Folder::empty();
    let path = folder.path("").display().to_string();
    let [ca, cert, key] = ["ca", "cert", "key"].map(|name| authority.file(name));
    fs::set_permissions(&key, fs::Permissions::from_mode(0o600)).unwrap();
    fs::create_dir(folder.path("sockets")).unwrap();
    let folders = ["private dir", "binddns dir", "ncalrpc dir"].into_iter();
    let folders = folders.chain(["lock directory", "state directory", "cache directory", "pid directory"]);
    let folders: Vec<_> = folders.map(|setting| format!("{setting} = {path}{}", setting.replace(' ', "-"))).collect();
    let settings = [
        "[global]\nserver role = active directory domain controller",
        "realm = EXAMPLE.COM\nworkgroup = EXAMPLE\nnetbios name = DC1",
        "server services = ldap\ninterfaces = 127.0.0.1\nbind interfaces only = yes",
        &folders.join("\n"),
        &format!("log file = {path}log\nposix:eadb = {path}eadb.tdb"),
        &format!("tls cafile = {ca}\ntls certfile = {cert}\ntls keyfile = {key}"),
        &format!("[sysvol]\npath = {path}sysvol\n[netlogon]\npath = {path}sysvol/scripts\n"),
    ];
    folder.write("smb.conf", settings.join("\n"));
    let folder = folder.env("LD_PRELOAD", "libuid_wrapper.so libsocket_wrapper.so");
    folder.env("UID_WRAPPER", "1").env("UID_WRAPPER_ROOT", "1").env("SOCKET_WRAPPER_DIR", &format!("{path}sockets"))
}

/// The script's first argument is the file of settings.
async fn python(folder: &Folder, script: &str, arguments: &[&str]) {
    // Debian's Python has Samba's modules, and another on the path may not.
    let mut command = folder.program("/usr/bin/python3");
    let output = command.args(["-c", script]).arg(folder.path("smb.conf")).args(arguments).output().await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

async fn relay(listener: TcpListener, sockets: PathBuf, port: u16) {
    static CLIENT_PORT: AtomicU16 = AtomicU16::new(40_000);
    // socket_wrapper's name for a TCP port of 127.0.0.1. It reads a client's address from such a name too.
    let address_of = |port: u16| SockAddr::unix(sockets.join(format!("T01{port:04X}"))).unwrap();
    let mut open = JoinSet::new();
    while let Ok((mut client, _)) = listener.accept().await {
        let socket = Socket::new(Domain::UNIX, Type::STREAM, None).unwrap();
        socket.bind(&address_of(CLIENT_PORT.fetch_add(1, Relaxed))).unwrap();
        socket.set_nonblocking(true).unwrap();
        if socket.connect(&address_of(port)).is_ok() {
            let mut samba = UnixStream::from_std(socket.into()).unwrap();
            client.set_nodelay(true).unwrap();
            open.spawn(async move { copy_bidirectional(&mut client, &mut samba).await });
        }
    }
}

async fn connect(url: &str, authority: &Authority, password: &str) -> Option<Ldap> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(doorkeeper::pem::certificates(authority.file("ca").as_ref()).unwrap());
    let tls = ClientConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
    let tls = tls.unwrap().with_root_certificates(roots).with_no_client_auth();
    let settings = LdapConnSettings::new().set_config(tls.into());
    let (connection, mut ldap) = LdapConnAsync::with_settings(settings, url).await.ok()?;
    tokio::spawn(connection.drive());
    ldap.simple_bind("Administrator@example.com", password).await.ok()?.success().ok()?;
    Some(ldap)
}
