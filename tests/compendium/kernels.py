"""A real kernel, driven cell by cell as a person in JupyterLab drives one."""

import os
import sys
from contextlib import contextmanager
from typing import NamedTuple

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

# It interrupts the next cell before a statement, and leaves that cell's source as it is.
INTERRUPT = """
import ast
class Once(ast.NodeTransformer):
    def visit(self, cell):
        get_ipython().ast_transformers.remove(self)
        signal = ast.parse("__import__('signal').raise_signal(2); __import__('time').sleep(9)")
        at = int({share} * len(cell.body))
        cell.body[at:at] = signal.body
        return cell
get_ipython().ast_transformers.append(Once())
"""


class Ran(NamedTuple):
    shown: list[str]
    # The lines that stand in the place of a traceback, if the cell stopped.
    error: list[str]

    @property
    def text(self):
        return "\n".join(self.shown)


class Manager(KernelManager):
    kernel_spec = KernelSpec(argv=[sys.executable, "-m", "ipykernel", "-f", "{connection_file}"])


class Kernel:
    def __init__(self, client):
        self._client = client

    def run(self, source, interrupt_at=None):
        if interrupt_at is not None:
            code = f"exec({INTERRUPT.format(share=interrupt_at)!r}, {{}})"
            self._client.execute_interactive(code, silent=True)
        shown, error = [""], []

        def take(message):
            content = message["content"]
            if message["msg_type"] == "stream":
                shown[-1] += content["text"]
            elif "data" in content:
                shown.extend([*map(content["data"].get, ["text/plain", "image/png"]), ""])
            elif message["msg_type"] == "error":
                error.extend(content["traceback"])

        self._client.execute_interactive(source, output_hook=take, stop_on_error=False, timeout=300)
        return Ran([each for each in shown if each], error)

    def run_all(self, cells):
        """What each cell shows. None may stop."""
        ran = []
        for source in cells:
            ran.append(self.run(source))
            assert not ran[-1].error, (source, ran[-1].error)
        return ran


@contextmanager
def kernel_in(folder, notebook=None):
    """Its files go to seqlib-output in that folder. As a server does, it may name the notebook."""
    folder.mkdir(exist_ok=True)
    manager = Manager()
    env = {name: value for name, value in os.environ.items() if name != "SEQLIB_OUTPUT"}
    env |= {"JPY_SESSION_NAME": str(folder / notebook)} if notebook else {}
    manager.start_kernel(cwd=str(folder), env=env)
    client = manager.client()
    client.start_channels()
    try:
        client.wait_for_ready(timeout=120)
        yield Kernel(client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
