//! The released items of the crate root, `cli`, `pem`, `telemetry` and `token`.

use std::{
    fmt::{Debug, Display},
    path::Path,
    process::ExitCode,
    str::FromStr,
};

use doorkeeper::{
    RouteTable, cli,
    config::{Problem, Route, Secret, Settings},
    own_paths, pem,
    telemetry::clock,
    token::{SessionId, TokenError, random},
};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde::{Serialize, de::DeserializeOwned};

use crate::any;

fn cli() {
    let _: fn() -> ExitCode = cli::main;
}

fn pem() {
    let _: fn(&Path) -> Result<Vec<CertificateDer<'static>>, Problem> = pem::certificates;
    let _: fn(&Path, Option<&Secret>) -> Result<PrivateKeyDer<'static>, Problem> = pem::private_key;
}

fn clock() {
    let _: fn() -> u64 = clock::now;
}

fn random() {
    let _: fn() -> [u8; 16] = random::bytes::<16>;
    let _: fn() -> String = random::text::<16>;
    let _: fn() -> String = random::password;
}

fn token() {
    implements! { TokenError: Clone, Copy, Debug, Display, Eq, PartialEq, std::error::Error, Send, Sync }
    let _: [TokenError; _] = [
        TokenError::Malformed,
        TokenError::TooLong,
        TokenError::WrongAlgorithm,
        TokenError::UnknownKey,
        TokenError::BadSignature,
        TokenError::BadClaims,
        TokenError::WrongIssuer,
        TokenError::WrongAudience,
        TokenError::WrongType,
        TokenError::NoExpiry,
        TokenError::Expired,
        TokenError::NotYetValid,
    ];

    implements! { SessionId:
        Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Ord, PartialEq, PartialOrd, Serialize,
        std::hash::Hash, Send, Sync,
    }
    fields! { SessionId { 0: [u8; 16] } }
    let _: fn() -> SessionId = SessionId::random;
}

fn crate_root() {
    implements! { RouteTable: Send, Sync }
    let _: fn(&Settings) -> Result<RouteTable, Problem> = RouteTable::new;
    let _: fn(&Settings) -> (RouteTable, Vec<Problem>) = RouteTable::survey;
    let _: fn(&RouteTable, &Settings) -> Vec<Problem> = RouteTable::ways_around_hosts;
    let _: &[_] = any::<&RouteTable>().routes();
    let _: fn(&RouteTable) -> bool = RouteTable::names_methods;
    let _: Result<&_, _> = any::<&RouteTable>().pick(any());

    let _: fn(&Settings) -> Result<Vec<String>, Problem> = own_paths;
}

/// The type of a route in the table has no public name, but a program can read the routes that it is given.
fn route_in_the_table(table: &RouteTable) {
    let route = &table.routes()[0];
    let _: usize = route.index;
    let _: [&String; _] = [&route.label, &route.prefix];
    let _: &Option<Vec<_>> = &route.targets;
    let _: &Option<_> = &route.cors;
    let _: &Route = &route.settings;
    let _: bool = route.is_whole;
    let _: String = route.name();
}
