"""Pixels from a headless Chromium, which draws HDR into a float canvas without an HDR display.

Nothing but the loopback interface is reachable from it.
"""

import os
import queue
import signal
import subprocess
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from resources import program

NOBODY = 65534
SCRIPT = """<!doctype html><script type="module">
for (const [number, stops] of %s.entries()) {
  let shape = "0,0", body;
  try {
    const image = Object.assign(new Image(), {src: `/${number}`});
    await image.decode();
    const {naturalWidth: width, naturalHeight: height} = image;
    const context = Object.assign(document.createElement("canvas"), {width, height})
      .getContext("2d", {colorType: "float16", colorSpace: "srgb-linear"});
    if (context.globalHDRHeadroom === undefined) throw Error("this canvas has no headroom");
    context.globalHDRHeadroom = stops;
    context.fillStyle = "%s";
    context.fillRect(0, 0, width, height);
    context.drawImage(image, 0, 0);
    body = context.getImageData(0, 0, width, height, {pixelFormat: "rgba-float16"}).data;
    shape = `${height},${width}`;
  } catch (error) { body = `${error}`; }
  await fetch(`/${shape}`, {method: "POST", body: new Blob([body])});
}
</script>"""
SWITCHES = (
    "--headless --disable-gpu --enable-experimental-web-platform-features --no-first-run "
    "--disable-background-networking --disable-component-update --no-proxy-server"
)


def drawn(requests, backdrop="black"):
    """For each (file, headroom in stops): linear sRGB with SDR white at 1, over the backdrop."""
    answers = queue.Queue()
    page = (SCRIPT % ([stops for _, stops in requests], backdrop)).encode()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path[1:].isdecimal():
                self.reply("image/jpeg", requests[int(self.path[1:])][0])
            else:
                self.reply("text/html", page)

        def do_POST(self):
            answers.put((self.path[1:], self.rfile.read(int(self.headers["Content-Length"]))))
            self.reply("text/plain", b"")

        def reply(self, kind, body):
            self.send_response_only(200)
            self.send_header("Content-Type", kind)
            self.end_headers()
            self.wfile.write(body)

    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home,
    ):
        browser = launch(home, f"http://127.0.0.1:{server.server_port}/")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            return [_pixels(*answers.get(timeout=180)) for _ in requests]
        finally:
            os.killpg(browser.pid, signal.SIGKILL)
            browser.wait()
            server.shutdown()


def launch(home, *arguments, pipes=()):
    """`pipes` become its descriptors 3 and 4, over which it can be driven."""
    command = [program("chromium", "chromium"), *SWITCHES.split(), f"--user-data-dir={home}/data"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", *arguments]
    if pipes:
        moving = f'exec "$@" --remote-debugging-pipe 999<&{pipes[0]} 4>&{pipes[1]} 3<&999'
        command = ["bash", "-c", moving, "bash", *command]
    account = {}
    if os.geteuid() == 0:  # its sandbox does not work for root
        os.chown(home, NOBODY, NOBODY)
        account = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
    environment = {"PATH": os.defpath, "HOME": home, "TMPDIR": home}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(
        command,
        cwd=home,
        env=environment,
        start_new_session=True,
        pass_fds=pipes,
        **quiet,
        **account,
    )


def _pixels(shape, body):
    assert shape != "0,0", body.decode()
    rgba = np.frombuffer(body, np.float16).reshape(*map(int, shape.split(",")), 4)
    return rgba[..., :3].astype(np.float32)
