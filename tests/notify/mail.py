"""A local mail server that refuses the addresses in `dead`."""

import re
import threading
from socketserver import StreamRequestHandler, ThreadingTCPServer


class MailServer(ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, dead):
        super().__init__(("127.0.0.1", 0), _Session)
        self.dead, self.refused, self.delivered = set(dead), [], []
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Session(StreamRequestHandler):
    def handle(self):
        recipients = []
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            verb, reply = line[:4].upper(), b"250 ok"
            if verb == b"RCPT":
                address = re.search("<(.*)>", line.decode())[1]
                is_dead = address in self.server.dead
                (self.server.refused if is_dead else recipients).append(address)
                reply = b"550 no such user" if is_dead else reply
            elif verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                while self.rfile.readline() not in (b".\r\n", b""):
                    pass
                self.server.delivered += recipients
                recipients = []
            self.wfile.write((b"221 bye" if verb == b"QUIT" else reply) + b"\r\n")
