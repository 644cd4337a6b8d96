"""What the system tests and benchmarks share: namespaces, real daemons and labs."""
from .lab import Lab
from .network import Namespace, Network
from .process import BUILD, ROOT, ControlError, program, run, wait_for, wait_for_value
from .router import Router, request

__all__ = ["BUILD", "ROOT", "ControlError", "Lab", "Namespace", "Network", "Router", "program",
           "request", "run", "wait_for", "wait_for_value"]
