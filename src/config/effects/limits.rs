//! Finds limits that can never be reached because of another limit.

use crate::config::{Field, Problem, Settings};

pub fn out_of_reach(settings: &Settings) -> Vec<Problem> {
    let mut warnings = Vec::new();
    for (name, field) in &settings.auth.fields {
        let mut warn = |key, message| warnings.push(settings.problem(&format!("auth.fields.{name}.{key}"), message));
        let usual = Field::USUAL_MAX;
        if field.max.is_none() && field.min.is_some_and(|min| min > usual) {
            warn("min", format!("cannot be met, since a field with no `max` has at most {usual} characters"));
        }
        if name == "displayName" && field.max.is_some_and(|max| max > Field::DISPLAY_NAME_MAX) {
            warn("max", format!("has no effect above {}, the limit of a display name", Field::DISPLAY_NAME_MAX));
        }
    }
    let (in_a_row, per_day) = (settings.throttle.wrong_codes, settings.throttle.wrong_codes_per_day);
    if settings.is_written("throttle.wrongCodes") && (1..in_a_row).contains(&per_day) {
        let message =
            format!("counts for recovery codes only, since `throttle.wrongCodesPerDay` stops others at {per_day}");
        warnings.push(settings.problem("throttle.wrongCodes", message));
    }
    warnings
}
