//! twine and pip, against pypiserver.

use std::fs;

use serde_json::json;

use super::{api_key, from_python};
use crate::harness::{Folder, Gateway, Output, free_port, start_peer};

const WHEEL: &str = "greeting-1.0-py3-none-any.whl";

async fn python(folder: &Folder, arguments: &str) -> Output {
    let mut command = folder.program(&from_python("python"));
    // pip must ask no index but ours, whatever this machine's own settings name.
    command.env("PIP_CONFIG_FILE", "/dev/null").env("PIP_DISABLE_PIP_VERSION_CHECK", "1").env("PIP_NO_INPUT", "1");
    Output::of(command.arg("-m").args(arguments.split(' ')), "").await
}

async fn build_wheel(folder: &Folder) {
    folder.write("greeting.py", "TEXT = 'hello'\n");
    folder.write("greeting-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: greeting\nVersion: 1.0\n");
    folder.write("greeting-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n");
    folder.write("greeting-1.0.dist-info/RECORD", "");
    python(folder, &format!("zipfile --create {WHEEL} greeting.py greeting-1.0.dist-info")).await.ok();
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn twine_uploads_and_pip_installs_with_api_keys_and_each_only_with_its_role() {
    let (index, home, port) = (Folder::empty(), Folder::empty(), free_port());
    fs::create_dir(index.path("packages")).unwrap();
    let options = format!("run -i 127.0.0.1 -p {port} --authenticate . --passwords . --disable-fallback packages");
    let _server = start_peer(index.program(&from_python("pypi-server")).args(options.split(' ')), port).await;
    let upstream = format!("http://127.0.0.1:{port}");
    let routes = json!([
        { "basicChallenge": true, "upstream": upstream },
        { "methods": ["POST"], "roles": ["staff"], "basicChallenge": true, "upstream": upstream },
    ]);
    let gateway = Gateway::start(&json!({ "routes": routes }).to_string()).await;
    let (publisher, reader) = (api_key(&gateway, "ann", &["staff"]).await, api_key(&gateway, "bob", &[]).await);
    let address = gateway.address;
    build_wheel(&home).await;

    let upload = async |key: &str| {
        let options = format!("--non-interactive --repository-url http://{address}/ -u __token__ -p {key}");
        python(&home, &format!("twine upload {options} {WHEEL}")).await
    };
    let refused = upload(&reader).await;
    assert!(refused.code == Some(1) && refused.stdout.contains("403 Forbidden"), "{refused:?}");
    assert_eq!(fs::read_dir(index.path("packages")).unwrap().count(), 0);
    upload(&publisher).await.ok();
    assert!(index.path("packages").join(WHEEL).exists());

    let install = async |user: &str, target: &str| {
        let options = format!("--no-cache-dir --index-url http://{user}{address}/simple/ --target {target}");
        python(&home, &format!("pip install {options} greeting")).await
    };
    assert_ne!(install("", "anonymous").await.code, Some(0));
    assert!(!home.path("anonymous/greeting.py").exists());
    for (user, target) in [(format!("bob:{reader}@"), "as-password"), (format!("{reader}@"), "as-user-name")] {
        install(&user, target).await.ok();
        assert_eq!(home.read(&format!("{target}/greeting.py")), "TEXT = 'hello'\n");
    }
}
