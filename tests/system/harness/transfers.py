"""Bulk TCP transfers between a lab's hosts, from chosen ports, all driven by one thread."""
import selectors
import socket
import struct
import threading
import time

from .router import request

PORT = 5201
CHUNK = bytes(1 << 16)
TOTAL_RETRANS = 100  # its offset in struct tcp_info


def link_of(router, source, sink, family, port):
    """The interface that a lab's router gives a transfer, as `route get` has it."""
    key = f"host_ipv{family}"
    return request(router.socket, "route get", address=getattr(sink, key), source_port=port,
                   destination_port=PORT, **{"from": getattr(source, key)})["flow"]["interface"]


def ports_on(interface, router, source, sink, family, candidates):
    return (port for port in candidates
            if link_of(router, source, sink, family, port) == interface)


class Transfers:
    """Each of `flows` is a source port and the lab router whose host receives it."""

    def __init__(self, source, flows, family=4, congestion="cubic"):
        self.received = 0
        self.senders = []
        self.selector = selectors.DefaultSelector()
        self.stopping = False
        self.thread = threading.Thread(target=self._pump)
        for port, sink in flows:
            self._connect(source, port, sink, family, congestion)

    def _connect(self, source, port, sink, family, congestion):
        domain = socket.AF_INET if family == 4 else socket.AF_INET6
        address = (sink.host_ipv4 if family == 4 else sink.host_ipv6, PORT)
        with sink.host.entered():
            listener = socket.create_server(address, family=domain)
        with source.host.entered():
            sender = socket.socket(domain)
        sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, congestion.encode())
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        sender.bind(("", port))
        with listener:
            sender.connect(address)
            receiver = listener.accept()[0]
        self.senders.append(sender)
        for end, event in ((sender, selectors.EVENT_WRITE), (receiver, selectors.EVENT_READ)):
            end.setblocking(False)
            self.selector.register(end, event)

    def _pump(self):
        space = bytearray(1 << 20)
        while not self.stopping:
            for key, event in self.selector.select(0.1):
                if event == selectors.EVENT_READ:
                    self.received += key.fileobj.recv_into(space)
                else:
                    key.fileobj.send(CHUNK)
            time.sleep(0.005)  # fewer, larger reads spare the CPUs

    def retransmissions(self):
        infos = (each.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 256) for each in self.senders)
        return sum(struct.unpack_from("I", info, TOTAL_RETRANS)[0] for info in infos)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.stopping = True
        self.thread.join()
        for key in list(self.selector.get_map().values()):
            key.fileobj.close()
        self.selector.close()
