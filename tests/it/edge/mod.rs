//! The gateway with nothing in front of it, or only a balancer: certificates, networks, and who is connected.

mod acme;
mod networks;
mod peers;
mod upstreams;
