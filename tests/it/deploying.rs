//! The real binary on the settings and arguments in `deploy/`. Only addresses, names and absolute paths are replaced.

use std::{fs, path::Path};

use doorkeeper::config::{Settings, Sources};
use serde_json::{Value, json};

use crate::{
    harness::{Backend, Call, Folder, Gateway, Output, PASSWORD, wait_until},
    servers::{Postgres, Redis},
};

fn read(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("deploy").join(name)).unwrap()
}

fn documents(name: &str) -> Vec<Value> {
    read(name).split("\n---\n").map(|text| serde_saphyr::from_str(text).unwrap()).collect()
}

fn words(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect()
}

#[track_caller]
fn replaced(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "no {old} in {text}");
    text.replace(old, new)
}

#[track_caller]
fn assert_exposed(port: u16) {
    let dockerfile = read("Dockerfile");
    let exposed = dockerfile.lines().find_map(|line| line.strip_prefix("EXPOSE ")).unwrap();
    assert!(exposed.split(' ').any(|word| word.parse() == Ok(port)), "{port} is not in {exposed}");
}

/// Its gateway calls `authority` in place of Let's Encrypt, and gets no certificate there.
fn ordering_from(authority: &Backend) -> Folder {
    Folder::empty().env("DOORKEEPER__TLS__ACME__DIRECTORY", &authority.url()).env("DOORKEEPER__TLS__PORT", "0")
}

/// The file is the one that docs/deploy.md names.
async fn assert_orders_and_invites(gateway: &Gateway, folder: &Folder, authority: &Backend) {
    wait_until("the gateway calls the authority", async || authority.count() > 0).await;
    wait_until("there is a link", async || folder.path("data/first-admin-link.txt").exists()).await;
    assert!(folder.read("data/first-admin-link.txt").starts_with("https://app.example.com/auth/"));
    gateway.get("/").await.expect(308);
}

/// A folder that stands for the root of a machine or a container.
struct Machine {
    folder: Folder,
    arguments: Vec<String>,
}

impl Machine {
    fn new(folder: Folder, arguments: &[&str]) -> Self {
        Self { folder, arguments: arguments.iter().map(|word| word.trim_start_matches('/').into()).collect() }
    }

    fn write_settings(&self, in_folder: &str, settings: &str) {
        self.folder.write(&format!(".{in_folder}/default.yml"), settings);
    }

    /// Without the harness's own ports over them.
    fn settings(&self) -> Settings {
        let store = ("DOORKEEPER__TOKEN_STORE".into(), "sqlite".into());
        Sources::new(Some(self.folder.path(&self.arguments[1])), [store]).load().unwrap()
    }

    async fn run(&self, command: &str) {
        let arguments: Vec<_> = self.arguments.iter().map(String::as_str).chain(command.split(' ')).collect();
        self.folder.run_with_input(&arguments, PASSWORD).await.ok();
    }

    async fn add_admin(&self) {
        self.run("users add admin --store --role admin --password-stdin").await;
    }

    async fn start(&self) -> Gateway {
        self.run("check").await;
        self.folder.start_with(&self.arguments.iter().map(String::as_str).collect::<Vec<_>>()).await
    }

    /// All but the settings' own folder and the keys.
    fn has_written(&self) -> bool {
        fs::read_dir(self.folder.path(""))
            .unwrap()
            .any(|entry| !["etc", "keys"].map(Into::into).contains(&entry.unwrap().file_name()))
    }
}

/// Gives the token that passed.
async fn assert_protects(gateway: &Gateway, backend: &Backend) -> String {
    gateway.get("/").await.expect(401);
    assert_eq!(backend.count(), 0);
    let token = gateway.session_token("admin").await;
    gateway.get("/").bearer(&token).await.expect(200);
    assert_eq!(backend.last().header("x-user-roles"), Some("admin"));
    token
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn the_gateways_of_compose_share_their_sessions() {
    let services = &documents("compose/compose.yml")[0]["services"];
    let (service, backend) = (&services["gateway-1"], Backend::start().await);
    let redis = Redis::with(&words(&services["redis"]["command"])[1..].join(" ").replace("--", "\n")).await;
    let mut folder = Folder::empty();
    for (name, value) in service["environment"].as_object().unwrap() {
        folder =
            folder.env(name, &replaced(value.as_str().unwrap(), "redis:6379", &format!("127.0.0.1:{}", redis.port)));
    }
    let machine = Machine::new(folder, &words(&service["entrypoint"])[1..]);
    let mounted_at = words(&service["volumes"])[0].split(':').nth(1).unwrap();
    machine.write_settings(
        mounted_at,
        &replaced(&read("compose/config/default.yml"), "http://backend:80", &backend.url()),
    );
    machine.run("keys generate").await;
    machine.add_admin().await;

    let (one, other) = tokio::join!(machine.start(), machine.start());
    let token = assert_protects(&one, &backend).await;
    other.post("/auth/logout").bearer(&token).await.expect(204);
    wait_until("the first gateway refuses it", async || one.get("/").bearer(&token).await.status == 401).await;

    let port = machine.settings().port;
    assert_exposed(port);
    for name in ["gateway-1", "gateway-2"] {
        assert!(words(&services[name]["ports"])[0].ends_with(&format!(":{port}")));
    }
}

#[tokio::test]
async fn the_public_gateway_of_compose_orders_a_certificate_and_invites_its_first_admin() {
    let (service, authority) = (&documents("compose/public.yml")[0]["services"]["gateway"], Backend::start().await);
    let mut command = words(&service["command"]).join(" ") + " --host=127.0.0.1";
    for (old, new) in
        [("${DOMAIN:?}", "app.example.com"), ("${EMAIL:?}", "me@example.com"), ("http://backend:80", "whoami")]
    {
        command = replaced(&command, old, new);
    }
    let folder = ordering_from(&authority);
    let gateway = folder.start_with(&command.split(' ').collect::<Vec<_>>()).await;
    assert_orders_and_invites(&gateway, &folder, &authority).await;

    assert_eq!(service["ports"], json!(["80:80", "443:443"]));
    assert_exposed(80);
    assert_exposed(443);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_pod_of_the_manifests_answers_its_probes_and_writes_no_file() {
    let pod = &documents("kubernetes/gateways.yml")[0]["spec"]["template"]["spec"];
    let (container, backend, mut postgres) = (&pod["containers"][0], Backend::start().await, Postgres::start().await);
    let folder = Folder::empty().env(container["env"][0]["name"].as_str().unwrap(), &Postgres::url_at(postgres.port));
    let machine = Machine::new(folder, &words(&container["args"]));
    let [settings_at, keys_at] = [0, 1].map(|index| container["volumeMounts"][index]["mountPath"].as_str().unwrap());
    let settings = documents("kubernetes/settings.yml")[0]["data"]["default.yml"].as_str().unwrap().to_owned();
    let settings = replaced(&settings, &format!("{keys_at}/"), &format!(".{keys_at}/"));
    machine.write_settings(settings_at, &replaced(&settings, "http://backend:80", &backend.url()));
    machine.run("keys generate").await;

    let gateway = machine.start().await;
    let probe = async |name: &str| {
        assert_eq!(container[name]["httpGet"]["port"], "ops");
        Call::new(gateway.ops, "GET", container[name]["httpGet"]["path"].as_str().unwrap()).await.status
    };
    assert_eq!(probe("startupProbe").await, 200);
    machine.add_admin().await;
    let token = assert_protects(&gateway, &backend).await;
    assert!(!machine.has_written());

    postgres.kill();
    wait_until("a new pod would get no traffic", async || probe("startupProbe").await == 503).await;
    assert_eq!([probe("readinessProbe").await, probe("livenessProbe").await], [200, 200]);
    gateway.get("/").bearer(&token).await.expect(200);

    let settings = machine.settings();
    let ports = json!([{ "name": "http", "containerPort": settings.port }, { "name": "ops", "containerPort": settings.ops.port }]);
    assert_eq!(container["ports"], ports);
    assert_eq!([settings.host.to_string(), settings.ops.host.to_string()], ["0.0.0.0"; 2]);
    let pause = container["lifecycle"]["preStop"]["sleep"]["seconds"].as_u64().unwrap();
    assert!(pod["terminationGracePeriodSeconds"].as_u64().unwrap() > pause + settings.limits.drain_timeout.secs());
}

#[tokio::test]
#[ignore = "needs systemd-analyze"]
async fn systemd_accepts_the_unit_and_its_command_serves() {
    let (unit, backend) = (read("systemd/doorkeeper.service"), Backend::start().await);
    let command: Vec<_> = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap().split(' ').collect();
    let authority = Backend::start().await;
    let mut machine = Machine::new(ordering_from(&authority), &command[1..]);
    let settings = replaced(&read("systemd/default.yml"), "http://127.0.0.1:3000", &backend.url());
    machine.write_settings(command[2], &replaced(&settings, "acceptTerms: false", "acceptTerms: true"));
    machine.run("keys generate --store").await;
    assert_orders_and_invites(&machine.start().await, &machine.folder, &authority).await;
    assert_eq!((machine.settings().port, machine.settings().tls.port), (80, Some(443)));

    // There is no certificate, so the routes are tried over plain HTTP.
    machine.folder = machine.folder.env("DOORKEEPER__TLS__REDIRECT", "false");
    machine.add_admin().await;
    assert_protects(&machine.start().await, &backend).await;

    machine.folder.write("doorkeeper.service", replaced(&unit, command[0], env!("CARGO_BIN_EXE_doorkeeper")));
    for check in [&["verify"][..], &["security", "--offline=true", "--threshold=20"]] {
        let output =
            Output::of(machine.folder.program("systemd-analyze").args(check).arg("./doorkeeper.service"), "").await;
        assert!(output.code == Some(0) && !output.stderr.contains("doorkeeper.service"), "{output:?}");
    }
}
