//! Fuzz targets for the headers that a backend relies on.

#![allow(clippy::unwrap_used, reason = "this is how a target fails")]

use std::{
    net::IpAddr,
    sync::{Arc, LazyLock},
};

use http::{HeaderMap, HeaderName, HeaderValue, Request, request::Parts};
use percent_encoding::percent_decode_str;

use super::{
    identity::{Caller, Spellings},
    request::{ClientConnection, X_FORWARDED_FOR, read_origin},
    state::Plan,
};
use crate::{
    fuzz::{Target, settings},
    proxy::Passage,
    token::{Claims, Keys},
};

/// An untrusted client's header lines. None passes that CGI would take for one of ours, and no harmless one is lost.
pub const HEADER_NAMES: Target = Target {
    name: "header-names",
    check: names,
    seeds: &[
        b"X_User_Id:1\nx.user.roles:2\nX-User-Agent:3\nRemote-User:4\nx-user-claims:5",
        b"Connection:close, x-a\nx-a:1\nTE:trailers\nX_Forwarded_Port:1\nForwarded:2\nx-real-ip:3\nProxy:4",
    ],
};

/// A name and roles, with a byte 0xff between them. A backend that follows docs/backends.md gets them back.
pub const HEADER_VALUES: Target = Target {
    name: "header-values",
    check: values,
    seeds: &[b"J\xc3\xb6rn\r\nX: y\xffcn=a,ou=b\xff admin\t\xff100%2C", b"\x7f \0"],
};

/// What a client puts in `X-Forwarded-For`, one header a line. It cannot choose the address that we take it to have.
pub const FORWARDED: Target = Target {
    name: "forwarded",
    check: forwarded,
    seeds: &[b"198.51.100.1:80, [2001:db8::1]:443\n::ffff:10.0.0.3,unknown", b"203.0.113.9, [10.0.0.2],\t10.1.1.1"],
};

static PLAN: LazyLock<Plan> = LazyLock::new(|| {
    let secret = "a secret that is at least thirty-two bytes long";
    let json = serde_json::json!({
        "jwt": { "secret": secret }, "trustedProxies": "10.0.0.0/8", "identity": { "preset": "authelia" },
    });
    let settings = settings(&json.to_string());
    let keys = Arc::new(Keys::load(&settings).unwrap());
    Plan::new(Arc::new(settings), keys, None, &|| unreachable!("no route has an upstream")).unwrap()
});

const NEVER_A_CLIENTS: &str = "X_USER_ID X_USER_DISPLAY_NAME X_USER_ROLES X_USER_LOGIN X_USER_EMAIL X_USER_CLAIMS \
    X_USER_ASSERTION REMOTE_USER REMOTE_NAME REMOTE_GROUPS REMOTE_EMAIL X_REQUEST_ID X_ORIGINAL_URL X_REWRITE_URL \
    PROXY FORWARDED X_REAL_IP";
const OF_ONE_HOP: &str = "connection keep-alive proxy-connection proxy-authorization proxy-authenticate te \
    transfer-encoding upgrade http2-settings expect";

fn request(headers: HeaderMap) -> Parts {
    let mut head = Request::get("http://app.test/").body(()).unwrap().into_parts().0;
    head.headers = headers;
    head
}

fn names(input: &[u8]) {
    let field = |line: &[u8]| {
        let (name, value) = line.split_at(line.iter().position(|byte| *byte == b':')?);
        HeaderName::from_bytes(name).ok().zip(HeaderValue::from_bytes(&value[1..]).ok())
    };
    let sent: HeaderMap = input.split(|byte| *byte == b'\n').filter_map(field).collect();
    let mut head = request(sent.clone());
    Passage::take(&mut head);
    PLAN.reserved.remove(&mut head.headers, &Spellings::default(), false);

    let options = sent.get_all("connection").iter().map(|value| String::from_utf8_lossy(value.as_bytes()));
    let options = options.collect::<Vec<_>>().join(",").to_ascii_lowercase();
    for name in sent.keys() {
        let variable = name.as_str().to_uppercase().replace(|letter: char| !letter.is_alphanumeric(), "_");
        let must_go = NEVER_A_CLIENTS.split(' ').any(|ours| ours == variable)
            || variable.starts_with("X_FORWARDED_")
            || OF_ONE_HOP.split(' ').chain(options.split(',')).any(|hop| hop.trim_ascii() == name);
        let expected = sent.get_all(name).into_iter().filter(|_| !must_go);
        assert!(head.headers.get_all(name).iter().eq(expected), "{name} in {:?}", head.headers);
    }
}

fn values(input: &[u8]) {
    let mut texts = input.split(|byte| *byte == 0xff).map(|text| Box::<str>::from(String::from_utf8_lossy(text)));
    let name = texts.next().unwrap();
    let roles: Vec<_> = texts.filter(|role| !role.is_empty()).collect();
    let (uid, sub, email) = (name.clone(), name.clone(), Some(name.clone()));
    let (display_name, own_roles) = (name.clone(), roles.iter().cloned().collect());
    let caller = Caller::new(Claims { uid, sub, email, display_name, roles: own_roles, ..Claims::default() });

    let [uid, display_name, all_roles, login, email] = caller.values.map(Option::unwrap);
    let decode = |text: &str| Box::<str>::from(percent_decode_str(text.trim()).decode_utf8().unwrap());
    for value in [uid, display_name, login, email] {
        assert_eq!(decode(value.to_str().unwrap()), name);
    }
    assert_eq!(all_roles.to_str().unwrap().split_terminator(',').map(decode).collect::<Vec<_>>(), roles);
}

fn forwarded(input: &[u8]) {
    let address_of = |peer: &str, lines: &[u8]| {
        let lines = lines.split(|byte| *byte == b'\n').map(|line| HeaderValue::from_bytes(line).ok());
        let headers = lines.map(|line| Some((X_FORWARDED_FOR, line?))).collect::<Option<_>>()?;
        let client = ClientConnection::new(peer.parse().unwrap(), false, None);
        Some(read_origin(&request(headers), &client, &PLAN, false).ok()?.address)
    };
    let untrusted: IpAddr = "192.0.2.7".parse().unwrap();
    let Some(direct) = address_of("192.0.2.7", input) else { return };
    assert_eq!(direct, untrusted);
    for added_by_proxies in [&b", 192.0.2.7"[..], b"\n192.0.2.7:4711", b",::ffff:192.0.2.7, 10.0.0.2"] {
        assert!(address_of("10.0.0.1", &[input, added_by_proxies].concat()).is_none_or(|found| found == untrusted));
    }
    // Whatever a trusted proxy says, an address has one form, so that it is throttled as one.
    let said = address_of("10.0.0.1", input).unwrap();
    assert_eq!(said, said.to_canonical());
}
