"""Open the dashboard."""

import argparse
import os
import subprocess
import sys

from doi_model.base import folders
from doi_model.base.errors import InputError
from doi_model.cli.arguments import names

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="the dashboard's port (default 8501, or the next free one)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument(
        "--classroom", action="store_true", help="serve many visitors, each of whom sees only their own runs"
    )
    parser.add_argument(
        "--address", default=_LOOPBACK[0], help="the address to listen on; any but loopback needs --classroom"
    )
    parser.add_argument(
        "--allowed-hosts",
        type=names,
        default=[],
        metavar="A,B",
        help="the names under which visitors reach it (default: this machine's own, or any for a classroom)",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    if options.address not in _LOOPBACK and not options.classroom:
        raise InputError(
            f"On {options.address}, every visitor could open your runs. Add --classroom to keep visitors "
            "apart."
        )
    if not options.classroom and (
        others := [host for host in options.allowed_hosts if host not in _LOOPBACK]
    ):
        print(f"doi-model: Whoever reaches the dashboard as {others[0]} can open your runs.", file=sys.stderr)
    if options.classroom:
        os.environ["DOI_CLASSROOM"] = "1"
    command = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        str(folders.application() / "app.py"),
        f"--server.address={options.address}",
    ]
    command += [f"--server.port={options.port}"] * bool(options.port) + [
        "--server.headless=true"
    ] * options.no_browser
    command += ["--server.maxUploadSize=50"] * options.classroom
    if options.allowed_hosts:
        command += [f"--server.allowedHosts={host}" for host in (*options.allowed_hosts, *_LOOPBACK)]
        # A proxy may pass on another Host than the page's own, and the WebSocket would then be refused.
        command += [f"--server.corsAllowedOrigins=https://{host}" for host in options.allowed_hosts]
    if os.name == "nt":  # there, exec would detach from the console
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)
