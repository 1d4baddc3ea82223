//! Dates as people and spreadsheets write them.

use super::*;

/// The times of a column with these cells in ISO 8601, or the faults.
fn column(cells: &[&str]) -> Result<Vec<String>, Vec<LineFault>> {
    let rows: String = (0..).zip(cells).map(|(number, cell)| format!("user{number};HASH;{cell}\n")).collect();
    let written = |seconds| humantime::format_rfc3339(std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds));
    let import = parse(&format!("login;hash;created_at\n{rows}"))?;
    Ok(import.accounts.iter().map(|account| written(account.created_at).to_string()).collect())
}

#[test]
fn a_date_that_has_one_meaning_is_read() {
    let days = "2024/03/05|2024.3.5|2024-3-5|20240305|5 March 2024|5. March 2024|5th of march, 2024|05-Mar-2024|5-Mar-24|\
                05MAR2024|March 5, 2024|Mar. 5th 2024|Mar 5, 24|Tuesday, March 5, 2024|2024 Mar 5|\
                1709596800.0";
    let times = "2024/03/05 21:30|2024-03-05 9:30 PM|5 March 2024 at 9:30pm|March 5, 2024, 9:30:00\u{202F}PM|\
                 Tue, 05 Mar 2024 21:30:00 GMT|Tue Mar  5 21:30:00 UTC 2024|2024-03-05 22:30:00.5 +0100 CET|\
                 Tue Mar 05 2024 16:30:00 GMT-0500 (Eastern Standard Time)|6 Mar 2024 03:00 +05:30|20240305213000|\
                 2024/03/05T21:30:00Z";
    for (cells, expected) in [(days, "2024-03-05T00:00:00Z"), (times, "2024-03-05T21:30:00Z")] {
        for cell in cells.split('|') {
            assert_eq!(column(&[cell]), Ok(vec![expected.into()]), "{cell}");
        }
    }
    for cell in ["23.11.2024", "23/11/2024", "11/23/2024", "23-11-2024", "11/23/24", "11/23/2024 12:00 AM"] {
        assert_eq!(column(&[cell]), Ok(vec!["2024-11-23T00:00:00Z".into()]), "{cell}");
    }
    assert_eq!(column(&["05/05/2024"]), Ok(vec!["2024-05-05T00:00:00Z".into()]));
}

#[test]
fn any_date_of_a_column_settles_the_order_of_the_others() {
    for (cells, first) in [
        (["05/03/2024", "23/11/2024"], "2024-03-05"),
        (["05/03/2024", "11/23/2024 09:30"], "2024-05-03"),
        (["5.3.2024", "23.11.2024"], "2024-03-05"),
        (["05/03/24", "11/23/24"], "2024-05-03"),
        (["05-Mar-24", "7-Jun-23"], "2024-03-05"),
    ] {
        assert!(column(&cells).unwrap()[0].starts_with(first), "{cells:?}");
    }
}

#[test]
fn a_date_that_stays_in_doubt_is_refused_with_the_reason() {
    for (cells, cause) in [
        (&["05/03/2024", "01/02/2024"][..], "no date in the column settles it"),
        (&["05.03.2024", "11/23/2024"], "no date in the column settles it"),
        (&["05/03/2024", "2024/11/23", "23 November 2024"], "no date in the column settles it"),
        (&["23.11.24"], "no date in the column settles it"),
        (&["05/03/2024", "23/11/2024", "11/23/2024"], "lines 3 and 4"),
        (&["30.02.2024"], "must be a time"),
        (&["5 März 2024"], "must be a time"),
        (&["5 March 2024 09:30 CST"], "zone as an offset"),
        (&["5 March 2024 13:30 PM"], "must be a time"),
        (&["March 2024"], "must be a time"),
        (&["45356"], "count of days"),
    ] {
        let faults = column(cells).unwrap_err();
        assert!(faults[0].0 == 2 && faults[0].1.contains(cause) && faults[0].1.contains("Rewrite"), "{faults:?}");
    }
}

#[test]
fn the_order_does_not_matter_for_the_date_of_a_verification() {
    assert!(parse("email,hash,confirmed_at\na@b.c,HASH,05/03/2024").unwrap().accounts[0].email.is_some());
}
