"""Raw Ethernet frames on a device of a namespace, for what a Linux host would never send."""
import contextlib
import socket
import threading

from .process import PATIENCE

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SOL_PACKET, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING = 263, 8, 23


class Wire:
    """Sends on the device, and receives what arrives there. Closes on leaving a `with`."""

    def __init__(self, namespace, device):
        with namespace.entered():
            self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
            self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
            self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
            self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
            self.socket.bind((device, ETH_P_ALL))
        self.socket.settimeout(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, frame):
        self.socket.send(bytes(frame))

    def receive(self):
        """The next frame, with the VLAN tag that the kernel took off put back."""
        frame, [(_, _, details)], _, _ = self.socket.recvmsg(16384, 64)
        tag = details[16:18][::-1]
        return frame if tag == b"\0\0" else frame[:12] + b"\x81\x00" + tag + frame[12:]

    def drain(self):
        """The frames that have arrived, without waiting for more."""
        frames = []
        self.socket.setblocking(False)
        try:
            while True:
                frames.append(self.socket.recv(16384))
        except BlockingIOError:
            return frames
        finally:
            self.socket.settimeout(PATIENCE)


@contextlib.contextmanager
def flooding(namespace, frames):
    """Sends the frames on eth0 again and again, as fast as it can."""
    done = threading.Event()

    def flood(wire):
        while not done.is_set():
            for frame in frames:
                wire.socket.send(frame)

    with Wire(namespace, "eth0") as wire:
        thread = threading.Thread(target=flood, args=[wire])
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
