//! PgBouncer in front of a PostgreSQL.

use std::{fs, os::unix::fs::PermissionsExt};

use rustix::process::geteuid;
use tokio::process::Child;

use super::{Postgres, postgres::NOBODY};
use crate::harness::{Folder, free_port, start_peer};

pub struct PgBouncer {
    pub port: u16,
    _child: Child,
    _folder: Folder,
}

impl PgBouncer {
    /// With its stock settings, but for the size of its pool.
    pub async fn in_session_mode(postgres: &Postgres) -> Self {
        Self::start(postgres, "pool_mode = session\ndefault_pool_size = 40").await
    }

    /// As hosts set it up, and with so few connections to the server that its clients keep getting each other's.
    pub async fn in_transaction_mode(postgres: &Postgres) -> Self {
        let pool = "pool_mode = transaction\ndefault_pool_size = 2\nignore_startup_parameters = extra_float_digits";
        Self::start(postgres, pool).await
    }

    pub async fn in_statement_mode(postgres: &Postgres) -> Self {
        Self::start(postgres, "pool_mode = statement").await
    }

    pub fn url_at(port: u16) -> String {
        format!("postgres://gateway:sesame@127.0.0.1:{port}/postgres")
    }

    async fn start(postgres: &Postgres, pool: &str) -> Self {
        let (port, folder) = (free_port(), Folder::empty());
        let settings = format!(
            "[databases]\npostgres = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
             listen_port = {port}\nunix_socket_dir =\nauth_type = scram-sha-256\nauth_file = users\n{pool}\n",
            postgres.port
        );
        folder.write("pgbouncer.ini", settings);
        folder.write("users", "\"gateway\" \"sesame\"\n");
        for name in ["", "pgbouncer.ini", "users"] {
            fs::set_permissions(folder.path(name), fs::Permissions::from_mode(0o755)).unwrap();
        }
        let mut command = folder.program("pgbouncer");
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        Self { port, _child: start_peer(command.args(["--quiet", "pgbouncer.ini"]), port).await, _folder: folder }
    }
}
