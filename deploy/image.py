"""The Dockerfile's image without a Docker engine or a registry: buildah on a Debian base."""

import json
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Final

from deploy.probing import CHECKOUT, run

_SUITE: Final = "bookworm"
_PYTHON: Final = "3.11"
_MOUNTED: Final = ("tmp", "input")
"""Where the Compose file mounts things. buildah leaves an empty file under a mounted one."""
_APT_SOURCES: Final = ("/etc/apt/sources.list.d/debian.sources", "/etc/apt/sources.list")


class Image:
    """It is built in `folder`, and leaves nothing elsewhere."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._buildah = ["buildah", "--storage-driver=vfs"]
        self._buildah += [f"--root={folder / 'storage'}", f"--runroot={folder / 'state'}"]
        self._import_base()
        self._build()
        self._container = run(*self._buildah, "from", "--pull-never", "wissel:local").strip()
        self.root = Path(run(*self._buildah, "mount", self._container).strip())
        described = json.loads(run(*self._buildah, "inspect", "--type=image", "wissel:local"))
        self.settings: dict[str, Any] = described["Docker"]["config"]

    def command(
        self, words: Iterable[object], environment: Mapping[str, str], mounts: Iterable[str] = ()
    ) -> list[str]:
        """What runs these words as the image's user, on this machine's network.

        buildah has no read-only root, so the installation is mounted read-only over itself.
        """
        mounts = (f"{self.root / 'opt/wissel'}:/opt/wissel:ro", *mounts)
        return [
            *self._buildah,
            *("run", "--isolation=chroot"),
            *(f"--volume={mount}" for mount in mounts),
            *(f"--env={name}={value}" for name, value in environment.items()),
            *(self._container, "--", *map(str, words)),
        ]

    def files(self) -> dict[Path, int]:
        """When each file was last written."""
        paths = (path for path in self.root.rglob("*") if path.is_file() and not path.is_symlink())
        return {
            path: path.stat().st_mtime_ns
            for path in paths
            if path.relative_to(self.root).parts[0] not in _MOUNTED
        }

    def _import_base(self) -> None:
        archive = self._folder / "base.tar"
        sources = next(path for path in map(Path, _APT_SOURCES) if path.exists())
        packages = "--include=python3,python3-venv,libstdc++6"
        run("mmdebstrap", "--variant=essential", packages, _SUITE, archive, sources)
        empty = run(*self._buildah, "from", "scratch").strip()
        run(*self._buildah, "add", empty, archive, "/")
        run(*self._buildah, "commit", "--rm", empty, "wissel-base")

    def _build(self) -> None:
        wheels = self._folder / "wheels"
        download = (sys.executable, "-m", "pip", "download", f"--dest={wheels}")
        if f"{sys.version_info.major}.{sys.version_info.minor}" != _PYTHON:
            sys.exit(f"The base has Python {_PYTHON}, so its wheels must be fetched with that too.")
        run(*download, "--no-deps", "--requirement", CHECKOUT / "requirements.lock")
        run(*download, "hatchling")
        run(
            *self._buildah,
            # Only Docker's format keeps the health check.
            *("bud", "--format=docker", "--isolation=chroot", "--pull-never"),
            *("--build-arg=BASE=wissel-base", f"--volume={wheels}:/wheels:ro"),
            *("--build-arg=PIP_NO_INDEX=1", "--build-arg=PIP_FIND_LINKS=/wheels"),
            *("--file", CHECKOUT / "deploy" / "Dockerfile", "--tag=wissel:local", CHECKOUT),
        )
