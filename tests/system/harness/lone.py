"""One router without neighbours or traffic."""


def lone_router(network, **sections):
    """Its only interface, lan, has 10.1.0.1/24 on a device that receives nothing.

    So that they can be gateways, 10.1.0.2 to 10.1.0.5 are static neighbours.
    """
    router = network.router("r1", **sections)
    router.config["interfaces"] = [
        {"name": "lan", "device": "net_null0,no-rx=1", "addresses": ["10.1.0.1/24"],
         "neighbors": [{"address": f"10.1.0.{host}", "mac": f"02:00:00:00:01:0{host}"}
                       for host in range(2, 6)]}]
    return router
