//! A session's device, in words.

use crate::{pages::theme::Theme, store::Device};

/// Such as `Firefox on Windows`.
pub(in crate::pages) fn device_title(theme: &Theme, device: &Device) -> String {
    let language = &theme.language;
    match (&device.browser, device.device_name.as_ref().or(device.system.as_ref())) {
        (Some(browser), Some(system)) => {
            language.text("device-title").with("browser", browser).with("system", system).to_string()
        }
        (browser, system) => {
            let name = browser.as_ref().or(system).or(device.device_id.as_ref());
            name.cloned().unwrap_or_else(|| language.text("device-unknown").to_string())
        }
    }
}
