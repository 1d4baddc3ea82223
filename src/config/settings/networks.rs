//! Ranges of addresses, as settings name them and as they are looked up.

use std::{
    net::IpAddr,
    ops::{Add, Sub},
};

use ipnet::{IpNet, Ipv4Net};
use schemars::JsonSchema;
use serde::Deserialize;

use super::macros::section;

/// An address, or a range of them in CIDR notation.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct Network(#[schemars(with = "String")] pub IpNet);

section! {
    /// Rules by the client's address. Each list holds addresses and CIDRs.
    RouteNetworks {
        /// If given, every other address gets 403.
        allow: Vec<Network>,
        /// These get 403, whatever else lists them.
        deny: Vec<Network>,
        /// These pass as on an `optional` route, with or without a session. Needs the route's `host`.
        bypass: Vec<Network>,
    }
}

/// Networks, sorted and merged, so that a look-up takes logarithmic time.
#[derive(Debug, Clone, Default)]
pub(crate) struct NetworkSet {
    ipv4: AddressRanges<u32>,
    ipv6: AddressRanges<u128>,
}

/// The first and the last address of each range. Each family has its own width, since the time of a look-up is mostly
/// that of its cache misses.
#[derive(Debug, Clone, Default)]
struct AddressRanges<T>(Vec<(T, T)>);

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let network = text.trim().parse().or_else(|_| text.trim().parse::<IpAddr>().map(IpNet::from));
        let unreadable = |_| format!("{text:?} is no address or range. Write it like 10.0.0.1 or 10.0.0.0/8");
        network.map(|network| Self(unmapped(network).map_or(network, IpNet::V4))).map_err(unreadable)
    }
}

impl NetworkSet {
    pub fn new(networks: &[Network]) -> Self {
        let (mut ipv4, mut ipv6) = (Vec::new(), Vec::new());
        for network in networks {
            match network.0 {
                IpNet::V4(network) => ipv4.push((network.network().to_bits(), network.broadcast().to_bits())),
                IpNet::V6(network) => ipv6.push((network.network().to_bits(), network.broadcast().to_bits())),
            }
        }
        Self { ipv4: AddressRanges::merged(ipv4), ipv6: AddressRanges::merged(ipv6) }
    }

    pub fn is_empty(&self) -> bool {
        self.ipv4.0.is_empty() && self.ipv6.0.is_empty()
    }

    #[inline]
    pub fn contains(&self, address: IpAddr) -> bool {
        match address.to_canonical() {
            IpAddr::V4(address) => self.ipv4.contains(address.to_bits()),
            IpAddr::V6(address) => self.ipv6.contains(address.to_bits()),
        }
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.without(other).is_empty()
    }

    /// The addresses that `other` lacks.
    pub fn without(&self, other: &Self) -> Self {
        Self { ipv4: self.ipv4.without(&other.ipv4), ipv6: self.ipv6.without(&other.ipv6) }
    }
}

impl<T: Copy + Ord + From<u8> + Add<Output = T> + Sub<Output = T>> AddressRanges<T> {
    fn merged(mut ranges: Vec<(T, T)>) -> Self {
        ranges.sort_unstable();
        ranges.dedup_by(|(first, last), (_, end)| {
            let overlaps = first <= end;
            if overlaps {
                *end = (*end).max(*last);
            }
            overlaps
        });
        Self(ranges)
    }

    #[inline]
    fn contains(&self, address: T) -> bool {
        self.ranges_from(address).first().is_some_and(|(first, _)| *first <= address)
    }

    fn without(&self, other: &Self) -> Self {
        let mut left = Vec::new();
        for &(first, last) in &self.0 {
            let mut rest = Some(first);
            for &(from, to) in other.ranges_from(first).iter().take_while(|(from, _)| *from <= last) {
                left.extend(rest.filter(|rest| *rest < from).map(|rest| (rest, from - 1.into())));
                rest = (to < last).then(|| to + 1.into());
            }
            left.extend(rest.map(|rest| (rest, last)));
        }
        Self(left)
    }

    /// The ranges that end at `start` or later.
    #[inline]
    fn ranges_from(&self, start: T) -> &[(T, T)] {
        &self.0[self.0.partition_point(|(_, last)| *last < start)..]
    }
}

/// `::ffff:10.0.0.0/104` as `10.0.0.0/8`, since a client with such an address is judged by the IPv4 one.
fn unmapped(network: IpNet) -> Option<Ipv4Net> {
    let IpNet::V6(network) = network else { return None };
    Ipv4Net::new(network.addr().to_ipv4_mapped()?, network.prefix_len().checked_sub(96)?).ok()
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, Ipv6Addr};

    use proptest::{
        prelude::*,
        test_runner::{Config, RngSeed},
    };

    use super::*;

    /// Sixteen addresses at each end of each family.
    fn addresses() -> Vec<IpAddr> {
        let of = |n: u8| {
            let (small, large) = (u32::from(n), u128::from(n));
            let v4 = [small, !small].map(|bits| Ipv4Addr::from_bits(bits).into());
            v4.into_iter().chain([large, !large].map(|bits| Ipv6Addr::from_bits(bits).into()))
        };
        (0..16).flat_map(of).collect()
    }

    fn networks() -> impl Strategy<Value = Vec<Network>> {
        let network = (prop::sample::select(addresses()), 0u8..4).prop_map(|(address, host_bits)| {
            Network(IpNet::new(address, IpNet::from(address).prefix_len() - host_bits).unwrap())
        });
        prop::collection::vec(network, 0..12)
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_set_answers_as_a_walk_through_its_list_would(ones in networks(), others in networks()) {
            let has = |list: &[Network], address: &IpAddr| list.iter().any(|network| network.0.contains(address));
            let (one, other) = (NetworkSet::new(&ones), NetworkSet::new(&others));
            let difference = one.without(&other);
            for address in &addresses() {
                prop_assert_eq!(one.contains(*address), has(&ones, address));
                prop_assert_eq!(difference.contains(*address), has(&ones, address) && !has(&others, address));
            }
            prop_assert_eq!(one.is_within(&other), addresses().iter().all(|address| !has(&ones, address) || has(&others, address)));
        }
    }

    #[test]
    fn a_mapped_address_is_the_ipv4_one_in_a_list_and_in_a_request() {
        let set = |text: &str| NetworkSet::new(&[Network::try_from(text.to_owned()).unwrap()]);
        for listed in ["10.0.0.0/8", "::ffff:10.0.0.0/104", "::ffff:10.1.2.3", "0.0.0.0/0"] {
            for client in ["10.1.2.3", "::ffff:10.1.2.3"] {
                assert!(set(listed).contains(client.parse().unwrap()), "{client} in {listed}");
            }
            assert!(!set(listed).contains("::10.1.2.3".parse().unwrap()));
        }
        assert!(!set("::/0").contains("::ffff:10.1.2.3".parse().unwrap()));
    }
}
