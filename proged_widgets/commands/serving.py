"""What the commands which start a server have in common."""

import argparse


def add_server_arguments(parser: argparse.ArgumentParser, server: str) -> None:
    """Declare where the server listens, and let it have any other option."""
    parser.add_argument("--ip", default="127.0.0.1", help="the address (default: %(default)s)")
    parser.add_argument("--port", type=int, help="the port (default: the first free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    parser.epilog = f"Any other option is passed on to {server}."
    parser.set_defaults(passed_on=[])


def start_compiling() -> None:
    """Set the compiler going, if the search needs it, while the server starts."""
    from proged_widgets.kernels.compiling.background import is_compiling

    is_compiling()


def server_options(args: argparse.Namespace, ip_option: str = "--ip") -> list[str]:
    """Those arguments as a Jupyter application takes them."""
    port = [] if args.port is None else [f"--port={args.port}"]
    browser = ["--no-browser"] if args.no_browser else []
    return [f"{ip_option}={args.ip}", *port, *browser, *args.passed_on]
