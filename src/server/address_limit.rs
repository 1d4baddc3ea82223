//! Counts the open connections of each address, for `limits.connectionsPerAddress`.

use std::{
    collections::{HashMap, hash_map::Entry},
    net::IpAddr,
    sync::{Arc, Mutex},
};

use crate::{telemetry::metrics::lock, throttle};

/// All workers share it. It is locked only when a connection begins or ends.
pub(super) struct AddressLimit {
    limit: usize,
    open: Mutex<HashMap<IpAddr, usize>>,
}

/// Counts one connection until it is dropped.
pub(super) struct AddressSlot(Arc<AddressLimit>, IpAddr);

impl AddressLimit {
    /// `None` for no limit.
    pub fn new(limit: usize) -> Option<Arc<Self>> {
        (limit > 0).then(|| Arc::new(Self { limit, open: Mutex::default() }))
    }

    /// `None` if the address is at the limit.
    pub fn take_slot(self: &Arc<Self>, address: IpAddr) -> Option<AddressSlot> {
        let subscriber = throttle::network(address);
        let mut open = lock(&self.open);
        let count = open.entry(subscriber).or_default();
        (*count < self.limit).then(|| {
            *count += 1;
            AddressSlot(self.clone(), subscriber)
        })
    }
}

impl Drop for AddressSlot {
    fn drop(&mut self) {
        if let Entry::Occupied(mut count) = lock(&self.0.open).entry(self.1) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}
