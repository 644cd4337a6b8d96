"""What the forwarding and FIB benchmarks share: route tables, flows, and routers under load."""
