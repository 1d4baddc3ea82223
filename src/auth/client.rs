//! What a request says about the client and the device that sent it.

use std::net::IpAddr;

use http::HeaderMap;
use serde_json::Value;

use crate::store::Device;

const MAX_TEXT_CHARS: usize = 512;

/// The client that sent a request to one of the gateway's own routes.
pub struct ClientInfo<'a> {
    pub address: IpAddr,
    pub headers: &'a HeaderMap,
    pub device_id: Option<String>,
    pub location: Option<Value>,
    /// The cookie that identifies a browser which has signed in before.
    pub device_cookie: Option<String>,
    /// A page of a foreign origin had the browser make this request.
    pub is_cross_site: bool,
}

impl<'a> ClientInfo<'a> {
    pub fn new(address: IpAddr, headers: &'a HeaderMap) -> Self {
        Self { address, headers, device_id: None, location: None, device_cookie: None, is_cross_site: false }
    }

    /// The hints that a browser sends only when asked.
    pub const WANTED_HINTS: &'static str = "Sec-CH-UA-Platform-Version, Sec-CH-UA-Model";

    pub fn device(&self) -> Device {
        self.seen_again(&Device { device_id: self.device_id.clone(), ..Device::default() })
    }

    /// The `known` device, updated from this request. Its `deviceId` stays, and so do details that this request only lacks.
    pub fn seen_again(&self, known: &Device) -> Device {
        let mut device = known.clone();
        device.address = self.address.to_canonical().to_string();
        device.location = self.location.clone().or(device.location);
        if let Some(user_agent) = self.header("user-agent").filter(|sent| Some(sent) != known.user_agent.as_ref()) {
            read_user_agent(&user_agent, &mut device);
            device.user_agent = Some(user_agent);
        }
        self.read_hints(&mut device);
        device
    }

    fn read_hints(&self, device: &mut Device) {
        let hint =
            |name| self.header(name).map(|text| text.trim_matches('"').to_owned()).filter(|text| !text.is_empty());
        if let Some(system) = hint("sec-ch-ua-platform").filter(|system| system != "Unknown") {
            if device.system.as_ref() != Some(&system) {
                (device.system_version, device.device_name) = (None, None);
            }
            device.system = Some(system);
        }
        if let Some(version) = hint("sec-ch-ua-platform-version") {
            let is_windows = device.system.as_deref() == Some("Windows");
            device.system_version = Some(if is_windows { windows_version(version) } else { version });
        }
        device.device_name = hint("sec-ch-ua-model").or(device.device_name.take());
        device.browser = self.header("sec-ch-ua").and_then(|brands| brand(&brands)).or(device.browser.take());
        match (hint("sec-ch-ua-mobile").as_deref(), device.system.as_deref()) {
            (Some("?1"), _) => device.device_type = Some("mobile".into()),
            (Some("?0"), Some("Android")) => device.device_type = Some("tablet".into()),
            (Some("?0"), _) => device.device_type = Some("desktop".into()),
            _ => {}
        }
    }

    fn header(&self, name: &str) -> Option<String> {
        let text = String::from_utf8_lossy(self.headers.get(name)?.as_bytes());
        Some(text.trim().chars().filter(|letter| !letter.is_control()).take(MAX_TEXT_CHARS).collect())
    }
}

fn read_user_agent(text: &str, device: &mut Device) {
    let parsed = woothee::parser::Parser::new().parse(text).unwrap_or_default();
    let known = |text: &str| (!text.is_empty() && text != woothee::woothee::VALUE_UNKNOWN).then(|| text.to_owned());
    let (system, version, name) = match parsed.os {
        "iPhone" | "iPad" | "iPod" => ("iOS", &*parsed.os_version, Some(parsed.os)),
        "Mac OSX" => ("macOS", &*parsed.os_version, Some("Mac")),
        "ChromeOS" => ("Chrome OS", &*parsed.os_version, None),
        "Android" => ("Android", &*parsed.os_version, android_model(text)),
        other => other
            .strip_prefix("Windows ")
            .map_or((other, &*parsed.os_version, None), |version| ("Windows", version, None)),
    };
    let kind = match parsed.category {
        _ if parsed.os == "iPad" || parsed.os == "Android" && !text.contains("Mobile") => "tablet",
        "smartphone" | "mobilephone" => "mobile",
        "pc" => "desktop",
        _ => "other",
    };
    // A program names itself first: curl/8.5.0.
    let program = text.split(['/', ' ']).next().filter(|name| *name != "Mozilla").and_then(known);
    device.browser = known(parsed.name).filter(|name| name != "HTTP Library").or(program);
    (device.system, device.system_version) = (known(system), known(version));
    (device.device_type, device.device_name) = (Some(kind.into()), name.map(str::to_owned));
}

/// From `(Linux; Android 14; Pixel 8 Build/…)`. Chrome writes `K` for every model, and Firefox writes none.
fn android_model(text: &str) -> Option<&str> {
    let details = text.split_once("Android")?.1.split_once(')')?.0;
    let model = details.split(';').nth(1)?.split(" Build/").next()?.trim();
    (!["", "K", "Mobile", "Tablet"].contains(&model)).then_some(model)
}

/// The most telling name in `"Chromium";v="130", "Google Chrome";v="130", "Not?A_Brand";v="99"`.
fn brand(brands: &str) -> Option<String> {
    let names = brands.split('"').skip(1).step_by(4).filter(|name| !(name.contains("Not") && name.contains("Brand")));
    let name = names.min_by_key(|name| *name == "Chromium")?;
    Some(name.trim_start_matches("Google ").trim_start_matches("Microsoft ").to_owned())
}

/// The hint numbers Windows' API, not the product.
fn windows_version(hint: String) -> String {
    match hint.split('.').next().and_then(|major| major.parse().ok()) {
        Some(1..=10u32) => "10".into(),
        Some(13..) => "11".into(),
        _ => hint,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOWS: &str = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36";

    fn seen(known: &Device, headers: &[(&'static str, &str)]) -> Device {
        let headers = headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
        ClientInfo::new([127, 0, 0, 1].into(), &headers).seen_again(known)
    }

    fn summary(device: &Device) -> String {
        let Device { device_type, device_name, browser, system, system_version, .. } = device;
        [device_type, device_name, browser, system, system_version].map(|part| part.as_deref().unwrap_or("-")).join("|")
    }

    #[test]
    fn a_user_agent_gives_type_name_browser_and_system() {
        for (user_agent, expected) in [
            (WINDOWS, "desktop|-|Chrome|Windows|10"),
            (
                "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.5 Mobile/15E148 Safari/604.1",
                "mobile|iPhone|Safari|iOS|17.5",
            ),
            (
                "Mozilla/5.0 (Linux; Android 14; Pixel 8 Build/UD1A) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0 Mobile Safari/537.36",
                "mobile|Pixel 8|Chrome|Android|14",
            ),
            ("Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0", "desktop|-|Firefox|Linux|-"),
            ("curl/8.5.0", "other|-|curl|-|-"),
            ("", "other|-|-|-|-"),
        ] {
            assert_eq!(summary(&seen(&Device::default(), &[("user-agent", user_agent)])), expected);
        }
    }

    #[test]
    fn client_hints_come_first_and_outlast_a_request_without_them() {
        let device = seen(
            &Device::default(),
            &[
                ("user-agent", WINDOWS),
                ("sec-ch-ua", r#""Not;A=Brand";v="99", "Chromium";v="130", "Microsoft Edge";v="130""#),
                ("sec-ch-ua-platform", "\"Windows\""),
                ("sec-ch-ua-platform-version", "\"15.0.0\""),
                ("sec-ch-ua-model", "\"Surface\""),
                ("sec-ch-ua-mobile", "?0"),
            ],
        );
        assert_eq!(summary(&device), "desktop|Surface|Edge|Windows|11");
        assert_eq!(seen(&device, &[("user-agent", WINDOWS)]), device);
    }
}
