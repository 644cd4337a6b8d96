"""What the system tests and benchmarks share: namespaces, real daemons and labs."""
from .lab import Lab
from .network import Namespace, Network
from .process import BUILD, ROOT, program, run, wait_for
from .router import ControlError, Router, request

__all__ = ["BUILD", "ROOT", "ControlError", "Lab", "Namespace", "Network", "Router", "program",
           "request", "run", "wait_for"]
