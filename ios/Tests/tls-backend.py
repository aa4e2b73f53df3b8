"""An HTTPS backend on loopback, with a new self-signed certificate: `tls-backend.py TOKEN`.

It prints its URL and its certificate in base64, serves TOKEN, and ends when its standard input closes.
"""

import base64
import http.server
import socketserver
import ssl
import subprocess
import sys
import tempfile
import threading

token = sys.argv[1].encode()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Length", str(len(token)))
        self.end_headers()
        self.wfile.write(token)

    def log_message(self, *_):
        pass


context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
with tempfile.TemporaryDirectory() as folder:
    request = "openssl req -x509 -newkey rsa:2048 -sha256 -nodes -days 1 -subj /CN=localhost -keyout key -out cert"
    subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    context.load_cert_chain(f"{folder}/cert", f"{folder}/key")
    with open(f"{folder}/cert") as pem:
        certificate = base64.b64encode(ssl.PEM_cert_to_DER_cert(pem.read())).decode()

server = socketserver.TCPServer(("127.0.0.1", 0), Handler)
server.socket = context.wrap_socket(server.socket, server_side=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
sys.stdout.write(f"https://127.0.0.1:{server.server_address[1]}/token {certificate}\n")
sys.stdout.flush()
sys.stdin.read()
