"""One router without neighbours or traffic."""


def lone_router(network, **sections):
    """Its only interface, lan, has 10.1.0.1/24 on a device that receives nothing."""
    router = network.router("r1", **sections)
    router.config["interfaces"] = [
        {"name": "lan", "device": "net_null0,no-rx=1", "addresses": ["10.1.0.1/24"]}]
    return router
