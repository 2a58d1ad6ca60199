"""Make the blocks visible to GNU Radio Companion after a pip install."""

import argparse
import shlex
import shutil
import sys
from pathlib import Path

from ..errors import UmidError

DEFINITIONS = Path(__file__).parent.parent / "grc"
PATTERN = "umid_*.block.yml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="take the blocks out again")


def run(args: argparse.Namespace) -> int:
    folder = _user_blocks_folder() / "umid"
    if args.remove:
        print(f"Removed {_remove(folder, keep=set())} block definitions from {folder}.")
        return 0

    definitions = sorted(DEFINITIONS.glob(PATTERN))
    if not definitions:
        raise UmidError(
            "this gr-umid was installed by CMake, which put its blocks in share/gnuradio/grc/blocks"
            " under its prefix; if Companion does not show them, add that to GRC_BLOCKS_PATH"
        )
    folder.mkdir(parents=True, exist_ok=True)
    for definition in definitions:
        partial = folder / f"{definition.name}.partial"
        shutil.copyfile(definition, partial)
        partial.replace(folder / definition.name)
    _remove(folder, keep={definition.name for definition in definitions})

    print(f"Put {len(definitions)} block definitions in {folder}; Companion lists them under UMID.")
    companion = shutil.which("gnuradio-companion")
    if companion and sys.prefix != sys.base_prefix:
        # Companion runs flowgraphs with its own interpreter, which must be able to import them.
        print(f"Start it with this environment's Python: {shlex.join([sys.executable, companion])}")
    return 0


def _user_blocks_folder() -> Path:
    """Companion searches the folder of the user's hierarchical blocks, and all below it."""
    try:
        from gnuradio.grc.core.Config import Config
    except ImportError as error:
        raise UmidError(
            f"GNU Radio Companion is not in this Python ({error}); install GNU Radio 3.10, "
            "and create any virtual environment with --system-site-packages"
        ) from error
    return Path(Config(version="3.10.0").hier_block_lib_dir)


def _remove(folder: Path, keep: set[str]) -> int:
    stale = [path for path in folder.glob(PATTERN) if path.name not in keep]
    for path in stale:
        path.unlink()
    return len(stale)
