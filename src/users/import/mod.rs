//! Reads accounts from another system's export: JSON, CSV, an htpasswd file or Authelia's users.

mod account;
mod authelia;
mod collector;
mod columns;
mod date_order;
mod dates;
mod format;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod htpasswd;
mod rows;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::{
    account::TableContext, collector::AccountCollector, date_order::DateOrders, format::ExportFormat, rows::LineFault,
};
use crate::config::{Problem, Settings, read_text};

pub use collector::Import;

impl Import {
    /// The error has one problem for each bad row.
    pub fn read(path: &Path, settings: &Settings, now: u64) -> Result<Self, Vec<Problem>> {
        let text = read_text(path).map_err(|problem| vec![problem])?;
        Self::parse(path, &text, settings, now).map_err(|faults| {
            let place = |(line, fault)| Problem::new(format!("{}:{line}", path.display()), fault);
            faults.into_iter().map(place).collect()
        })
    }

    fn parse(path: &Path, text: &str, settings: &Settings, now: u64) -> Result<Self, Vec<LineFault>> {
        let mut collector = AccountCollector::new(settings);
        let read = match ExportFormat::of(path, text) {
            ExportFormat::Htpasswd => {
                htpasswd::read(text, now, &mut collector);
                Ok(())
            }
            ExportFormat::Authelia => authelia::read(path, text, now, &mut collector),
            format => read_table(text, format == ExportFormat::Json, now, &mut collector),
        };
        if let Err((line, fault)) = read {
            collector.add(line, Err(fault));
        }
        collector.finish()
    }
}

/// Reads the rows twice, because the last one may be the first to show in which order a column's dates are, or
/// that the export records verification.
fn read_table(text: &str, has_types: bool, now: u64, collector: &mut AccountCollector) -> Result<(), LineFault> {
    let mut orders = DateOrders::default();
    let mut records_verification = false;
    let _ = rows::read(text, &mut |line, row| {
        let Ok(row) = row else { return };
        orders.learn(line, &row);
        records_verification |= account::records_verification(&row);
    });
    let context = TableContext { now, has_types, orders, records_verification };
    rows::read(text, &mut |line, row| {
        let mut warnings = Vec::new();
        let account =
            row.and_then(|row| account::from_row(row, &context, &mut collector.import.left_out, &mut warnings));
        warnings.into_iter().for_each(|warning| collector.warn(line, warning));
        collector.add(line, account);
    })
}
