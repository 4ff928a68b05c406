"""The folders that ship with the package."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """`scenarios` or `firmware_ref`: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).parent
    installed = package / "shipped" / name
    return installed if installed.is_dir() else package.parent / name


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("scenarios").glob("*.toml"))}


def version() -> str:
    from importlib import metadata

    try:
        return metadata.version("bitvar")
    except metadata.PackageNotFoundError:
        return "(not installed)"
