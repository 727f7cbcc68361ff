"""Flow in long-lived containers, one for each worker."""

import os
import re
import shutil
import subprocess
from functools import cached_property

from pipeline.deck.source import INCLUDE_FOLDER
from pipeline.errors import InputError
from pipeline.flow.native import FLOW_ENVIRONMENT, RUNNER_SCRIPT, NativeEngine

_SEALED = ("--rm", "--network=none", "--cap-drop=ALL", "--security-opt=no-new-privileges")
_ROOTLESS = re.compile(r'"name=rootless"|"rootless": ?true')
"""As Docker and as Podman say it."""


class DockerEngine(NativeEngine):
    """The runner is the container's main process, so the container ends when we do.

    The mounts' `z` labels them for SELinux, and does nothing elsewhere.
    """

    @cached_property
    def _user(self) -> str:
        """The one who owns the scratch folder. A rootless container knows us as its root."""
        rootless = _ROOTLESS.search(_docker("info", "--format={{json .}}").stdout)
        return "0:0" if rootless else f"{os.getuid()}:{os.getgid()}"

    @staticmethod
    def label() -> str:
        return f"wellopt.pid={os.getpid()}"

    def runner_command(self) -> list[str]:
        return [
            *(_program(), "run", "--interactive", *_SEALED),
            f"--user={self._user}",
            f"--label={self.label()}",
            f"--volume={self.scratch}:/scratch:z",
            f"--volume={self.scratch / INCLUDE_FOLDER}:/scratch/{INCLUDE_FOLDER}:ro,z",
            *("--workdir=/scratch", "--entrypoint=sh", self.spec.program, "-c", RUNNER_SCRIPT),
        ]

    def flow_program(self) -> str:
        return "flow"


def inspect_image(image: str) -> tuple[str, str]:
    """The image's id, and the version of the Flow in it."""
    if not shutil.which(_program()):
        raise InputError(
            "There is no `docker` or `podman` on PATH. On Debian: sudo apt-get install docker.io"
        )
    found = _docker("image", "inspect", "--format={{.Id}}", "--", image)
    if found.returncode:
        daemon = _docker("version", "--format={{.Server.Version}}")
        if daemon.returncode:
            raise InputError(
                f"The Docker daemon does not answer: {daemon.stderr.strip()}\n"
                "Start it with `sudo systemctl start docker`; "
                "for access to it, run `sudo usermod -aG docker $USER` and log in again."
            )
        raise InputError(
            f"There is no Docker image {image!r}. Build ours with `make images` in a checkout of "
            f"wellopt, or fetch yours with `docker pull {image}`."
        )
    image_id = found.stdout.strip()
    settings = [f"--env={name}={value}" for name, value in FLOW_ENVIRONMENT.items()]
    flow = _docker("run", *_SEALED, *settings, "--entrypoint=flow", image_id, "--version")
    if flow.returncode or not flow.stdout.split():
        raise InputError(f"`flow` does not run in the image {image!r}: {flow.stderr.strip()}")
    return image_id, flow.stdout.split()[-1]


def _program() -> str:
    return "podman" if shutil.which("podman") and not shutil.which("docker") else "docker"


def _docker(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [_program(), *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
