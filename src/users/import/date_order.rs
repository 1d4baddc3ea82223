//! Works out from a whole column whether its dates have the day, the month or the year first.

use std::collections::HashMap;

use serde_json::Value;

use super::{
    columns::{CREATED, UPDATED, unwrapped},
    dates::DateReadings,
    rows::Row,
};
use crate::users::foreign_fields::plain;

/// For each column and style of date, and each order, the first line whose date cannot be in that order.
#[derive(Default)]
pub struct DateOrders(HashMap<(String, char), [Option<usize>; 3]>);

impl DateOrders {
    pub fn learn(&mut self, line: usize, row: &Row) {
        for (name, value) in row {
            let column = plain(name);
            if [CREATED, UPDATED].contains(&column.as_str())
                && let Some(DateReadings { by_order, style }) = readings(unwrapped(value))
            {
                let ruled_out = self.0.entry((column, style)).or_default();
                for (first_line, _) in ruled_out.iter_mut().zip(by_order).filter(|(_, time)| time.is_none()) {
                    first_line.get_or_insert(line);
                }
            }
        }
    }

    /// The time of a value in `column`, if all the orders that the column allows agree on it.
    pub fn time(&self, column: &str, value: &Value) -> Result<u64, String> {
        const FIX: &str = "Rewrite the column with dates such as 2024-02-01, or remove it";
        // A spreadsheet counts days from 1900 or from 1904, and the export does not say which.
        if value.as_f64().or_else(|| value.as_str()?.parse().ok()).is_some_and(|days| (1e4..1e5).contains(&days)) {
            return Err(format!("looks like a spreadsheet's count of days, and not like a date. {FIX}"));
        }
        let DateReadings { by_order, style } = readings(value).ok_or(
            "must be a time such as 2024-02-01T09:30:00Z or 1 February 2024, from 1970 on, and with any zone as an \
             offset. Rewrite the column, or remove it",
        )?;
        let ruled_out = self.0.get(&(column.to_owned(), style)).copied().unwrap_or_default();
        let allowed = by_order.iter().zip(ruled_out).filter(|(_, line)| line.is_none()).filter_map(|(time, _)| *time);
        let possible: Vec<_> = by_order.into_iter().flatten().collect();
        match (only(possible).or(only(allowed.collect())), ruled_out) {
            (Some(time), _) => Ok(time),
            (None, [Some(one), Some(other), Some(_)]) => Err(format!(
                "has day, month and year in an unclear order, since the dates on lines {} and {} differ in theirs. \
                 {FIX}",
                one.min(other),
                one.max(other)
            )),
            (None, _) => {
                Err(format!("has day, month and year in an unclear order, and no date in the column settles it. {FIX}"))
            }
        }
    }
}

pub fn readings(value: &Value) -> Option<DateReadings> {
    match value {
        Value::String(text) => DateReadings::of(text.trim()),
        Value::Number(number) => DateReadings::of(&number.to_string()),
        _ => None,
    }
}

/// The time that all of them are, if there is one.
fn only(mut times: Vec<u64>) -> Option<u64> {
    times.dedup();
    times.pop().filter(|_| times.is_empty())
}
