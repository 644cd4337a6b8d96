"""The parts of the failover benchmark."""
