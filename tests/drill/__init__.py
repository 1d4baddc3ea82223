"""Two gateways under mixed load, while their store, a backend and they themselves fail. `tests/drills` runs it."""
