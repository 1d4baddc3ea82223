//! Certificates by ACME from Pebble, and the one command that sets a site up with them.

mod challenges;
mod failures;
mod first_admin;
mod flags;
mod front;
mod hosts;
mod one_command;
mod renewal;
mod several_gateways;
mod site;
mod stored_keys;
mod tunnel;
